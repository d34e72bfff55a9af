"""What one section of a config implies for another, needs of it, or rules out.

The config is read as it was typed, so that these problems are reported with all the others.
"""

from collections.abc import Iterator
from typing import Any

from eaprice.config.yaml_text import Location, value_at

Typed = dict[str, Any]


def with_implied_keys(config: Typed) -> Typed:
    """The defaults that a markup changes."""
    is_steered = _has(config, "pricing.reserve.markup")
    if is_steered:
        config = _with_default(config, "pricing", "budget", "none")
    has_markup = is_steered or _has(config, "market.markup")
    asks_for_the_rebate = str(_at(config, "market.rebate")).lower() in ("true", "yes", "on")
    if has_markup and _at(config, "market.b") == "spot" and not asks_for_the_rebate:
        config = _with_default(config, "market", "a", "0")
        if _is_zero(_at(config, "market.a")):
            config = _with_default(config, "market", "rebate", "false")
    return config


def disagreements(config: Typed) -> Iterator[tuple[Location, str]]:
    markup = _at(config, "market.markup")
    if not (_at(config, "inputs.demand") or _at(config, "measured.demand")):
        text = "this key is missing. Add it, or add `measured.demand` to forecast from."
        yield ("inputs", "demand"), text
    if _at(config, "market.b") == "spot" and not _at(config, "inputs.spot"):
        yield ("inputs", "spot"), "this key is missing, and `b: spot` needs it. Add it."
    if _at(config, "market.b") == "spot" and _at(config, "market.a") is None and markup is None:
        yield ("market", "markup"), "add this key, which may be 0. Then you need no `a`."
    if _has(config, "market.grid") and _at(config, "market.b") != "spot":
        yield from _disagreements_with_a_grid(config)
    buy = markup.get("buy") if isinstance(markup, dict) else markup
    if _has(config, "pricing.reserve.markup") and buy is not None and not _is_zero(buy):
        text = (
            "the reserve sets each day's `buy`, so this one would not count. Remove it, and keep "
            "only `sell`. For a fixed markup, remove `pricing.reserve.markup`."
        )
        yield ("market", "markup"), text


def _disagreements_with_a_grid(config: Typed) -> Iterator[tuple[Location, str]]:
    if not _at(config, "inputs.spot"):
        yield ("inputs", "spot"), "this key is missing, and `market.grid` needs it. Add it."
    text = "a grid contract takes no regulation prices. Remove this key, or remove `market.grid`."
    for key in ("inputs.prices", "measured.prices", "pricing.price_forecast_days"):
        if _has(config, key):
            yield tuple(key.split(".")), text


def _at(config: Typed, key: str) -> Any:
    """The value of a key such as market.b, or None."""
    return value_at(config, key.split("."))


def _has(config: Typed, key: str) -> bool:
    return _at(config, key) is not None


def _is_zero(value: Any) -> bool:
    try:
        return float(value) == 0
    except (TypeError, ValueError):
        return False


def _with_default(config: Typed, section: str, key: str, default: str) -> Typed:
    if _has(config, f"{section}.{key}"):
        return config
    return config | {section: config[section] | {key: default}}
