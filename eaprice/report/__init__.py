"""Self-contained HTML pages. Those with charts need the `report` extra."""

from importlib.util import find_spec

from eaprice.errors import InputError


def require_extra() -> None:
    if find_spec("matplotlib") is None:
        raise InputError(
            "reports need matplotlib. Install the extra `eaprice[report]`: in a checkout, run pip "
            'install ".[report]"; elsewhere, pip install matplotlib.'
        )
