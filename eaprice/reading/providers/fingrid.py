"""Fingrid's open data: Finnish regulation and imbalance prices."""

import json
from datetime import date
from typing import Any

from eaprice.errors import InputError
from eaprice.model.slots import instant_of
from eaprice.reading.providers import Get, Order, Provider, Reply, Request, Row, from_json, number

# By the sides that a file is for. One file for both gets the imbalance price.
_DATASETS = {("up",): 244, ("down",): 106, ("up", "down"): 319}
_MOST_PAGES = 100


class Fingrid(Provider):
    quantities = ("prices",)
    pause = 6.0
    revised_days = 7
    key_variable, needs_key = "FINGRID_KEY", True

    def check(self, order: Order) -> None:
        if any(order.columns.values()):
            raise InputError(
                f"`{order.key}`: fingrid's replies have one value, so name no column. For "
                "the two regulation prices, list two sources: first up, then down."
            )

    def download(self, order: Order, first: date, last: date, key: str, get: Get) -> bytes | None:
        """Should the reply come in pages, the first is kept with the data of them all."""
        start, end = order.span(first, last)
        path = f"/api/datasets/{_DATASETS[tuple(order.columns)]}/data"
        query = {"startTime": f"{start:%FT%TZ}", "endTime": f"{end:%FT%TZ}", "pageSize": "20000"}
        pages, page = list[Any](), 1
        while page:
            if len(pages) == _MOST_PAGES:
                raise ValueError(f"it has more than {_MOST_PAGES} pages")
            paged = query | {"page": str(page)}
            content = get(Request("https://data.fingrid.fi", path, paged, {"x-api-key": key}))
            pages.append(from_json(content or b""))
            page = pages[-1].get("pagination", {}).get("nextPage")
            if page and page <= len(pages):
                raise ValueError("its pages go round in a circle")
        if len(pages) == 1:
            return content
        return json.dumps(pages[0] | {"data": [r for each in pages for r in each["data"]]}).encode()

    def read(self, order: Order, content: bytes) -> Reply:
        dataset, sides = _DATASETS[tuple(order.columns)], len(order.columns)
        rows = [
            Row(
                instant_of(each["startTime"]),
                instant_of(each["endTime"]),
                (number(each["value"]),) * sides,
            )
            for each in from_json(content)["data"]
            if each["datasetId"] == dataset
        ]
        return Reply("EUR/MWh", rows)


PROVIDER = Fingrid()
