"""Write docs/config.md from the schema."""

from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from eaprice.config import invoices, schema, source_keys
from eaprice.config.load import sections_in

PAGE = Path(__file__).resolve().parents[1] / "docs" / "config.md"
INTRODUCTION = """\
# Config reference

<!-- Generated from eaprice/config/schema.py by `make docs`. -->

A config is a YAML file; `eaprice init` writes a commented one. Paths are relative to it.

- Values are read as typed: `1e-3` is a number, and the ids `NO` and `010` are text.
- An unknown key, a repeated key and a key without a value are errors. All problems with keys and
  values are reported together.
- A power may carry its unit, as in `250 kW`. Without one it is in MW.
- `null` unsets an optional key. Anchors and `<<` merges work.
- `--set KEY=VALUE` overrides any key: `market.ramp.up=20`, `prosumers.0.wp_probability=0.5`,
  `inputs.prices.area=SE3`, `market.ramp=null`. Lists count from 0, and so do the rows of a
  table of prosumers.
"""
LISTED = (schema.Prosumer, invoices.Fee)
SOURCES = [
    ("Any file", source_keys.FileSource),
    ("Any time series", source_keys.SeriesSource),
    ("Prices and weather", source_keys.ProvidedSource),
    ("`prices`", source_keys.PriceSource),
    ("`spot`", source_keys.SpotSource),
    ("`demand`, `wind`, `wind_std` and the weather", source_keys.PerProsumerSource),
    ("The weather", source_keys.WeatherSource),
    ("`wind_speed`", source_keys.SpeedSource),
    ("`demand`, `wind` and `wind_std`", source_keys.PowerSource),
    ("`demand` and `wind`", source_keys.ListedSource),
    ("`measured.demand`", source_keys.MeterSource),
]


def choices(annotation: object) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices(part)]


def row(key: str, field: FieldInfo) -> str:
    default = "required" if field.is_required() else ""
    if isinstance(field.default, str | int | float) and field.default != "":
        default = f"`{field.default}`"
    if isinstance(field.default, bool):
        default = default.lower()
    listed = choices(field.annotation)
    options = ", ".join(f"`{choice}`" for choice in listed) if len(listed) > 1 else ""
    return (
        f"| `{key}` | {default} | {field.description}{f' One of {options}.' if options else ''} |"
    )


def rows(model: type[BaseModel], prefix: str = "") -> list[str]:
    found = []
    for name, field in sorted(model.model_fields.items(), key=lambda item: item[0] != "id"):
        found.append(row(prefix + (field.alias or name), field))
        for section in sections_in(field.annotation):
            if not issubclass(section, source_keys.FileSource):
                found += rows(section, prefix + name + ("[]." if section in LISTED else "."))
    return found


def reference() -> str:
    head = ["", "| key | default | meaning |", "|---|---|---|"]
    lines = [INTRODUCTION, "## Keys", *head, *rows(schema.Config), "", "## Source keys", ""]
    lines += ["A file may be a mapping in place of a path. [Input files](inputs.md) has examples."]
    for title, model in SOURCES:
        inherited = {name for base in model.__bases__ for name in base.model_fields}
        own = [name for name in model.model_fields if name not in inherited]
        fields = {name: model.model_fields[name] for name in own}
        lines += ["", f"### {title}", *head]
        lines += [row(field.alias or name, field) for name, field in fields.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
