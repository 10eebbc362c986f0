"""A schedule as a data frame."""

from datetime import datetime

import pandas as pd
import polars as pl
import pytest

import rhfs


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_pandas_and_polars_take_it(zone):
    clock = {"start": datetime(2027, 3, 1, 6), "time_unit": "hours", "time_zone": zone}
    names = {"stage_names": ["Cut", "Weld"], "machine_names": [["Saw"], None]}
    table = rhfs.decode(rhfs.Instance([1, 1], [[1, 2]], **names, **clock), [0]).table()
    last = {"job": "J1", "pass": 1, "stage": "Weld", "machine": "1", "start": 1, "end": 3}
    for row in (pd.DataFrame(table).iloc[-1].to_dict(), pl.DataFrame(table).row(-1, named=True)):
        assert last.items() <= row.items()
        assert row["end_clock"] == datetime(2027, 3, 1, 9)
