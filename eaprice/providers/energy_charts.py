"""Fraunhofer ISE's energy-charts: the spot prices of most of Europe."""

from datetime import date, timedelta

from eaprice.providers import Get, Order, Provider, Reply, Request, Row, from_json, number


class EnergyCharts(Provider):
    quantities = ("spot",)
    most_days = 125
    pause = 30.0

    def check(self, order: Order) -> None:
        order.area()

    def download(self, order: Order, first: date, last: date, key: str, get: Get) -> bytes | None:
        start, end = order.span(first, last)
        query = {
            "bzn": order.area().name,
            "start": f"{start:%Y-%m-%dT%H:%MZ}",
            "end": f"{end - timedelta(minutes=1):%Y-%m-%dT%H:%MZ}",  # it is included
        }
        return get(Request("https://api.energy-charts.info", "/price", query, nothing_there=404))

    def read(self, order: Order, content: bytes) -> Reply:
        reply = from_json(content)
        pairs = zip(reply["unix_seconds"], reply["price"], strict=True)
        rows = [Row(int(start), None, (number(price),)) for start, price in pairs]
        return Reply(reply["unit"].replace(" ", ""), rows)


PROVIDER = EnergyCharts()
