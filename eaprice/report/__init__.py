"""Self-contained HTML pages. Everything but this module needs the `report` extra."""

from importlib.util import find_spec

from eaprice.errors import InputError


def require_extra() -> None:
    missing = [name for name in ("matplotlib", "jinja2") if find_spec(name) is None]
    if missing:
        raise InputError(
            f"reports need {' and '.join(missing)}. Install the extra `eaprice[report]`: in a "
            'checkout, run pip install ".[report]"; elsewhere, pip install matplotlib jinja2.'
        )
