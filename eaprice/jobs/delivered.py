"""Reading what has become known of some priced days."""

from collections.abc import Container, Mapping
from datetime import date, timedelta
from hashlib import sha256

from eaprice.common.days import Span
from eaprice.jobs.project import Project
from eaprice.judging.history import JUDGED_DAYS, History
from eaprice.judging.judge import judge, planned_wind
from eaprice.model.market import Market
from eaprice.reading.reader import Reader
from eaprice.reading.sources.keys import Keys, meters_among
from eaprice.reading.sources.replies import OtherSubjectError
from eaprice.settling.contradictions import OtherSpot, other_spot
from eaprice.settling.priced_day import Outline


def read_and_judge(
    reader: Reader,
    keys: Keys,
    outlines: Mapping[date, Outline],
    period: Span,
    with_rows: Container[date] = (),
) -> History:
    """With the four weeks before, which the readings are judged against."""
    (first, last), slots = period, {day: outline.slots for day, outline in outlines.items()}
    capacity = {day: outline.capacity for day, outline in outlines.items()}
    meters, undated = meters_among(keys), [first] if first == last else []
    history = reader.history(meters, reader.with_weeks_before(slots), capacity, undated, with_rows)
    if prices := keys.get("prices"):
        history = history.with_days_of(reader.history([prices], slots, undated=undated))
    # The lump sum pays for the planned wind, so a turbine is held against that.
    planned = {day: (outline.turbines, outline.wind) for day, outline in outlines.items()}
    return judge(history, planned_wind(planned))


def expect_delivered(reader: Reader, keys: Keys, period: Span) -> None:
    first, last = period
    reader.expect((first - timedelta(days=JUDGED_DAYS), last), [*reader.keys, *keys.values()])


def changed_spot(project: Project, market: Market, day: date) -> OtherSpot | None:
    """The night has said all that there is to say of the file, so nothing is passed on."""
    key = project.reader.inputs.get("spot")
    if key is None or not market.supply.rests_on_spot:
        return None
    (source,), prices = key.sources, project.reader.prices_on(key, day, market.slots)
    if isinstance(prices.problem, OtherSubjectError):
        return OtherSpot(
            str(prices.problem), sha256(str(source.settings.area).encode()).hexdigest()
        )
    return other_spot(market, prices.values[:, 0], str(source.path(day)))
