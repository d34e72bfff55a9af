"""Source keys as YAML that can be pasted into a config."""

import json
import re
from collections.abc import Mapping, Sequence

from eaprice.common.frozen import frozen
from eaprice.common.names import folded
from eaprice.config.in_memory import names_a_frame
from eaprice.config.source_keys import FileSource
from eaprice.errors import PASTE

BLANK = "CHOOSE"
REMOVED = object()  # in place of a value, for a key that is to be left out
_SHOWN_CHOICES = 30

Entry = Mapping[str, object]  # one source's keys


@frozen
class OpenValue:
    """A value that only the user can give."""

    choices: Sequence[object] = ()


def keys_of(source: FileSource) -> dict[str, object]:
    """Those that the user has given."""
    keys = source.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    return {name: keys[name] for name in ("file", "only", "from", "until") if name in keys} | keys


def as_yaml(value: object) -> str:
    if isinstance(value, OpenValue):
        return BLANK
    if value is REMOVED:
        return "null"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_yaml(k)}: {as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if isinstance(value, str) and _needs_no_quotes(value):
        return value
    return json.dumps(value, ensure_ascii=False)


def _needs_no_quotes(text: str) -> bool:
    """Also for programs that take NO for false, or 010 for a number."""
    is_a_word = text[:1].isalpha() and all(c.isalnum() or c in "/_.-" for c in text)
    return is_a_word and text.lower() not in ("null", "true", "false", "yes", "no", "on", "off")


def choices_remark(value: object) -> str:
    if not isinstance(value, OpenValue) or not value.choices:
        return ""
    shown = [
        json.dumps(choice, ensure_ascii=False) if isinstance(choice, str) else as_yaml(choice)
        for choice in value.choices[:_SHOWN_CHOICES]
    ]
    return f"  # one of {', '.join(shown)}"


def source_lines(name: str, entries: Sequence[Entry]) -> list[str]:
    """A key such as `demand` with its source, or with its list of them."""
    lines = [f"{name}:"]
    for entry in entries:
        first, *rest = (
            f"{key}: {as_yaml(value)}{choices_remark(value)}"
            for key, value in entry.items()
            if value is not REMOVED
        )
        if len(entries) > 1:
            lines += [f"  - {first}", *indented(rest, 2)]
        else:
            lines += indented([first, *rest])
    return lines


def indented(lines: Sequence[str], levels: int = 1) -> list[str]:
    return ["  " * levels + line for line in lines]


def block_to_paste(key: str, entries: Sequence[Entry]) -> list[str]:
    """`key` is such as measured.demand. All its sources are given, so that none gets lost."""
    if all(names_a_frame(str(entry["file"])) for entry in entries):
        return _settings_to_add(key, entries)
    if within_a_list := re.fullmatch(r"(.*\.\d+)\.(\D+)", key):
        entry, name = within_a_list.groups()
        heading = f"{PASTE}, in place of the `{name}` of `{entry}`{fill_in(entries)}:"
        return [heading, *source_lines(name, entries)]
    *sections, name = (step for step in key.split(".") if not step.isdigit())
    place = f"its `{name}`" + "".join(f" under `{section}`" for section in sections)
    lines = source_lines(name, entries)
    for section in sections:
        lines = [f"{section}:", *indented(lines)]
    return [f"{PASTE}, in place of {place}{fill_in(entries)}:", *lines]


def _settings_to_add(key: str, entries: Sequence[Entry]) -> list[str]:
    """For frames, which come from Python."""
    key, lines = re.sub(r"\.\d+$", "", key), []
    for position, entry in enumerate(entries):
        source = key if len(entries) == 1 else f"{key}.{position}"
        for name, value in entry.items():
            if name != "file":
                lines.append(f'  "{source}.{name}": {_as_python(value)},{choices_remark(value)}')
    return [f"Add this to `settings`{fill_in(entries)}:", *lines]


def _as_python(value: object) -> str:
    if isinstance(value, OpenValue):
        return BLANK
    return "None" if value is REMOVED else repr(value)


def fill_in(entries: Sequence[Entry]) -> str:
    has_blanks = any(isinstance(value, OpenValue) for entry in entries for value in entry.values())
    return f", and put your choice for {BLANK}" if has_blanks else ""


def with_own_sources(shared: Entry, own: Sequence[tuple[list[str], Entry]]) -> list[Entry]:
    """A source, followed by one for each group of its members that needs other keys."""
    entries: list[Entry] = [
        {"file": shared["file"], "only": members, **_without_only(shared), **keys}
        for members, keys in own
    ]
    named = shared.get("only")
    if not isinstance(named, list):
        return [shared, *entries]
    moved = {folded(name) for members, _ in own for name in members}
    left = [name for name in named if folded(name) not in moved]
    return [{**shared, "only": left}, *entries] if left else entries


def _without_only(entry: Entry) -> Entry:
    return {key: value for key, value in entry.items() if key != "only"}
