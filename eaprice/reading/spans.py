"""Which files a night reads, and how far back."""

from datetime import date, timedelta

from eaprice.config.schema import DEMAND_WEATHER, Config
from eaprice.judging.history import JUDGED_DAYS


def read_by_a_night(config: Config, key: str) -> bool:
    """For a key such as measured.wind."""
    inputs, measured = config.inputs, config.measured
    adds_wind_back = bool(not inputs.demand and measured.demand and measured.demand[0].net_of_wind)
    return {
        "measured.demand": not inputs.demand,
        "measured.wind": forecasts_wind(config) or adds_wind_back,
        "measured.prices": not inputs.prices,
    }.get(key, True)


def forecasts_wind(config: Config) -> bool:
    return config.inputs.wind is None and config.inputs.wind_speed is not None


def first_day_needed(config: Config, key: str, day: date) -> date:
    """How far the night that prices `day` looks back in the file of a key such as inputs.spot."""
    forecast, inputs = config.forecast, config.inputs
    median_days = config.pricing.price_forecast_days
    wind_days = max(forecast.wind_days, forecast.demand_days, JUDGED_DAYS)
    spot_days = 0 if inputs.prices or config.market.grid else forecast.price_days
    if inputs.wind_speed:  # turbines may be stopped at negative prices
        spot_days = max(spot_days, wind_days)
    days = {
        "inputs.prices": median_days,
        "inputs.spot": spot_days,
        "inputs.wind_speed": wind_days,
        **{f"inputs.{weather}": forecast.demand_days for weather in DEMAND_WEATHER},
        "measured.prices": median_days or forecast.price_days,
        "measured.demand": max(forecast.demand_days, JUDGED_DAYS),
        "measured.wind": wind_days,
    }.get(key)
    return day - timedelta(days=days + forecast.lag_days - 1) if days else day


def is_history(config: Config, key: str) -> bool:
    """Whether a file has a day's values only afterwards."""
    return key.startswith("measured.") or (
        key == "inputs.prices" and config.pricing.price_forecast_days is not None
    )
