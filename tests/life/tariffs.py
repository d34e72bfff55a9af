"""The fees that a life may have. Each has several forms, which are written as in a config."""

from datetime import date

GOOD_FRIDAY = date(2026, 4, 3)

_BY_TIME = {"per": "kWh", "amount": 0.03}
_EVENINGS = {"hours": "17:00-21:00", "days": "working", "amount": 0.11}
_APRIL_NIGHTS = {"hours": "22:00-06:00", "months": [4], "amount": 0.01}
_FREE_DAYS = {"days": "free", "amount": {date(2026, 3, 29): 0.02}}
_ON_FEED_IN = {"per": "kWh", "energy": "fed_in", "amount": -0.02, "vat": 0}
_LOCAL = {"per": "month", "amount": 90, "groups": ["north"], "vat": 0.1}
_TWO_MONTHS = {"highest": 3, "months": 2}
_HALF_AT_NIGHT = {"hours": "22:00-06:00", "weight": 0.5}

TARIFFS = {
    "Grid": [
        _BY_TIME | {"when": [_EVENINGS, _APRIL_NIGHTS, _FREE_DAYS]},
        _BY_TIME | {"when": [_EVENINGS | {"hours": "15:00-20:00"}, _APRIL_NIGHTS, _FREE_DAYS]},
        _BY_TIME | {"when": [_EVENINGS | {"days": ["mon", "sat"]}], "netting": "none"},
    ],
    "Feed-in": [_ON_FEED_IN, _ON_FEED_IN | {"netting": "none"}],
    "Local": [_LOCAL, _LOCAL | {"vat": 0.14}, _LOCAL | {"groups": ["south"]}],
    "Capacity": [
        {"per": "kW", "amount": 3, "peak": _TWO_MONTHS},
        {"per": "kW", "amount": 3, "peak": {"months": 2, "at_least": 12, "when": [_HALF_AT_NIGHT]}},
        {"per": "kW", "steps": {0: 40, 15: 90, 36: 150}, "peak": _TWO_MONTHS, "groups": ["north"]},
    ],
}
