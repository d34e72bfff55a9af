"""What a page holds, and how it is rendered and written."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from eaprice._version import __version__
from eaprice.common.formats import KeyFigure
from eaprice.common.frozen import frozen
from eaprice.errors import InputError, printable
from eaprice.store.publish import replace_file

_SIGNATURE = b'<meta name="generator" content="eaprice'


@frozen
class Notice:
    title: str
    items: Sequence[str]
    advice: Sequence[str] = ()


@frozen
class Chart:
    title: str
    caption: str
    image: str = ""  # a data URI. Without one, the caption says why there is nothing to draw.


@frozen
class PageTable:
    """A table. The first column is text and the others are numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    folded: bool = False


@frozen
class PageSection:
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[PageTable] = ()
    lead: str = ""


@frozen
class Page:
    title: str
    subtitle: str
    figures: Sequence[KeyFigure]
    notices: Sequence[Notice]
    sections: Sequence[PageSection]
    footnote: str


def check_destination(path: Path) -> None:
    """Only an earlier report may be overwritten."""
    if path.is_file():
        with path.open("rb") as file:
            beginning = file.read(500)
        if not beginning or _SIGNATURE in beginning:
            return
    if path.exists():
        raise InputError(f"{path}: this exists and is no eaprice report. Give another file name.")


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("eaprice.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


def render(template: str, **content: object) -> bytes:
    page = _templates().get_template(template).render(version=__version__, **content)
    return printable(page).encode()


def write_page(path: Path, template: str, **content: object) -> None:
    replace_file(path, render(template, **content))
