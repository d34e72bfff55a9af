"""The days that `forecast.holidays` and `invoices.holidays` name."""

from collections.abc import Collection, Sequence
from datetime import date

from eaprice.errors import InputError, listing, quote, suggestion


def holidays_in(years: Collection[int], entries: Sequence[str], key: str) -> set[date]:
    """An entry is a day, or the code of a country or region."""
    found = set[date]()
    for entry in entries:
        is_a_day = entry[0].isdigit()
        found |= {date.fromisoformat(entry)} if is_a_day else _public_holidays(entry, years, key)
    return {day for day in found if day.year in years}


def holidays_among(days: Collection[date], entries: Sequence[str]) -> set[date]:
    years = {day.year for day in days}
    return holidays_in(years, entries, "forecast.holidays").intersection(days)


def _public_holidays(code: str, years: Collection[int], key: str) -> set[date]:
    import holidays  # slow to import

    country, _, region = code.partition("-")
    try:
        regions = holidays.country_holidays(country.upper()).subdivisions
    except NotImplementedError:
        raise InputError(
            f"`{key}`: no holidays are known for {quote(country)}. Give a country's code, such "
            "as DK, a region's, such as DE-BY, or a list of days."
        ) from None
    spelt = {name.upper(): name for name in regions}
    if region and region.upper() not in spelt:
        known = f"Its regions are {listing(regions, 30)}." if regions else f"Write {country}."
        raise InputError(
            f"`{key}`: {quote(country)} has no region {quote(region)}."
            f"{suggestion(region, regions)} {known}"
        )
    listed = set(holidays.country_holidays(country.upper(), spelt.get(region.upper()), years))
    sundays = {day for day in listed if day.weekday() == 6}
    # Sweden's calendar has every Sunday, which would leave none to learn from.
    return listed - sundays if len(sundays) >= 52 * len(years) else listed
