"""The short cuts for long tables give what the plain way gives."""

import numpy as np
import pyarrow as pa
import pytest

from eaprice.io import output
from eaprice.reading.tables.codes import encoded


def test_a_long_table_is_written_with_the_same_bytes_as_a_short_one(monkeypatch):
    random = np.random.default_rng(0)
    values = np.concatenate(
        [
            random.normal(size=20_000) * 10.0 ** random.integers(-12, 14, 20_000),
            random.integers(0, 10**10, 5000) / 1e3 + 0.0005,  # ties in the eleventh digit
            [0.0, -0.0, np.nan, np.inf, 1e-4, 9.9999999996, 999999999.96, 9e9, 1e10],
        ]
    )
    names = [("a", 'b,"c"', "=d")[i % 3] for i in range(len(values))]
    columns = {"name": names, "value": values, "count": np.arange(len(values))}
    monkeypatch.setattr(output, "_MANY_ROWS", np.inf)
    plain = output.as_csv(columns)
    monkeypatch.setattr(output, "_MANY_ROWS", 1)
    assert output.as_csv(columns) == plain


@pytest.mark.parametrize("odd", [None, 5, 1500, 2099])
def test_ids_that_repeat_in_turn_are_numbered_as_they_stand(odd):
    ids = ["a", "b", "c", "b", "d", None, "e"] * 300
    if odd is not None:
        ids[odd] = "stranger"
    codes, distinct = encoded(pa.array(ids))
    assert distinct.take(codes).to_pylist() == ids
    assert len(distinct) == len(set(ids))
