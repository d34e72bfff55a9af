"""The sources of a config that name a provider."""

from collections.abc import Iterator
from datetime import tzinfo
from pathlib import PurePath

from eaprice.config.schema import Config
from eaprice.config.source_keys import SeriesSource, WeatherSource, has_provider
from eaprice.errors import InputError
from eaprice.reading.providers import Order


def named_series(config: Config) -> Iterator[tuple[str, SeriesSource]]:
    """Every source of values over time, with its key."""
    for section, sources in (("inputs", config.inputs), ("measured", config.measured)):
        for name, source in sources:
            if isinstance(source, list) and len(source) > 1:
                yield from ((f"{section}.{name}.{i}", each) for i, each in enumerate(source))
            elif isinstance(source, list):
                yield f"{section}.{name}", source[0]
            elif isinstance(source, SeriesSource):
                yield f"{section}.{name}", source


def without_number(key: str) -> str:
    """measured.prices for measured.prices.1."""
    return ".".join(key.split(".")[:2])


def checked_orders(config: Config, zone: tzinfo) -> list[Order]:
    orders = [
        Order(key, source, zone, config.currency)
        for key, source in named_series(config)
        if has_provider(source)
    ]
    for order in orders:
        if order.quantity not in order.provider.quantities:
            raise InputError(
                f"`{order.key}.provider`: {order.source.provider} has only "
                f"{' and '.join(f'`{each}`' for each in order.provider.quantities)}. Name another."
            )
        if order.key.startswith("inputs.prices") and not config.pricing.price_forecast_days:
            raise InputError(
                f"`{order.key}`: {order.source.provider} has regulation prices only after their "
                "day. Move this source to `measured.prices`, from which they are forecast."
            )
        order.provider.check(order)
        for key, source in named_series(config):
            if key != order.key and PurePath(source.file) == PurePath(order.source.file):
                _check_sharing(order, key, source)
    return orders


def _check_sharing(order: Order, key: str, other: SeriesSource) -> None:
    """One reply has all the weather of a place. Any other two would overwrite each other."""
    ours = order.source
    if isinstance(ours, WeatherSource) and isinstance(other, WeatherSource):
        names = ("provider", "url", "latitude", "longitude")
        if all(getattr(ours, name) == getattr(other, name) for name in names):
            return
    raise InputError(
        f"`{order.key}` and `{key}` name the same file, but not the same download. Give each a "
        "file of its own. Kinds of weather may share one, if they have the same `provider`, "
        "`url`, `latitude` and `longitude`."
    )
