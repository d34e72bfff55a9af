"""The settings that `--vary KEY=[A, B]` stands for."""

import json
import re
from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

from eaprice.config.yaml_text import parse_yaml
from eaprice.errors import InputError, quote

_MOST_COMBINATIONS = 1000


def combinations(options: Sequence[str]) -> list[dict[str, str]]:
    """Each has a value for every key, written as for --set. The last key changes fastest."""
    values: dict[str, list[str]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        listed = parse_yaml(text, f"--vary {key}").value if text.startswith("[") else None
        if not key or not listed or not isinstance(listed, list):
            raise InputError(
                f"--vary {quote(option)}: write a key and a list of values, in quotes, such as "
                "--vary 'market.markup=[5, 10]'."
            )
        if key in values:
            raise InputError(f"--vary gives {key} twice. Put all its values in one list.")
        values[key] = [as_one_line(value) for value in listed]
    if (count := prod(map(len, values.values()))) > _MOST_COMBINATIONS:
        raise InputError(
            f"--vary gives {count:,} combinations, and the limit is {_MOST_COMBINATIONS:,}. Give "
            "fewer values."
        )
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


def as_one_line(value: Any) -> str:
    """On one line of YAML, with quotes only where they are needed."""
    if isinstance(value, dict):
        pairs = (f"{as_one_line(key)}: {as_one_line(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_one_line, value)) + "]"
    is_plain = (
        isinstance(value, str) and value != "null" and re.fullmatch(r"[\w./+%-][\w ./+%-]*", value)
    )
    return value if is_plain else json.dumps(value, ensure_ascii=False)
