"""A sale never changes how many shares there are, so one that does may be half entered."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from eaprice.errors import quote
from eaprice.members.members import Members


def about_new_totals(members: Members, days: Sequence[date]) -> Iterator[str]:
    """Only where the row of somebody who stays a member ends, as joining and leaving are usual."""
    size = len(members.ids)
    for plant in members.plants:
        for day in days:
            eve = (day - timedelta(days=1)).toordinal()
            ended = plant.member[plant.last_day == eve]
            before, after = (plant.shares_on(each, size).sum() for each in (eve, eve + 1))
            if members.on(day).present[ended].any() and after and abs(after - before) > 1e-9:
                yield (
                    f"the shares of {quote(plant.id)} go from {before:,g} to {after:,g} in all on "
                    f"{day}, which changes every holder's part. If that is a sale, end the rows "
                    "of both seller and buyer, and give each a new row with all that it then holds."
                )
