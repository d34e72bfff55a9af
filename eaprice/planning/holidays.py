"""The days that `forecast.holidays` names."""

from collections.abc import Collection, Sequence
from datetime import date

from eaprice.errors import InputError, listing, quote, suggestion

_KEY = "forecast.holidays"


def holidays_among(days: Collection[date], entries: Sequence[str]) -> set[date]:
    """An entry is a day, or the code of a country or region."""
    found = set[date]()
    for entry in entries:
        found |= (
            {date.fromisoformat(entry)} if entry[0].isdigit() else _public_holidays(entry, days)
        )
    return found.intersection(days)


def _public_holidays(code: str, days: Collection[date]) -> set[date]:
    import holidays  # slow to import

    country, _, region = code.partition("-")
    try:
        regions = holidays.country_holidays(country.upper()).subdivisions
    except NotImplementedError:
        raise InputError(
            f"`{_KEY}`: no holidays are known for {quote(country)}. Give a country's code, such "
            "as DK, a region's, such as DE-BY, or a list of days."
        ) from None
    spelt = {name.upper(): name for name in regions}
    if region and region.upper() not in spelt:
        known = f"Its regions are {listing(regions, 30)}." if regions else f"Write {country}."
        raise InputError(
            f"`{_KEY}`: {quote(country)} has no region {quote(region)}."
            f"{suggestion(region, regions)} {known}"
        )
    years = {day.year for day in days}
    listed = set(holidays.country_holidays(country.upper(), spelt.get(region.upper()), years))
    sundays = {day for day in listed if day.weekday() == 6}
    # Sweden's calendar has every Sunday, which would leave none to learn from.
    return listed - sundays if len(sundays) >= 52 * len(years) else listed
