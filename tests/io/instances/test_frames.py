import csv
from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest
from shop_files import BIKES, EXAMPLES

import rhfs
from rhfs.io import InputWarning


def dicts(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    "load", [pd.read_csv, pl.read_csv, dicts, lambda path: pd.read_csv(path, index_col=0)]
)
def test_tables_from_python_equal_the_folder(load):
    tables = {path.stem: load(path) for path in BIKES.iterdir()}
    assert rhfs.from_tables(**tables) == rhfs.read(BIKES)


@pytest.mark.parametrize("load", [pd.read_csv, pl.read_csv])
def test_a_renamed_repeat_is_a_further_pass(load):
    path = EXAMPLES / "one-table.csv"
    with pytest.warns(InputWarning, match="a repeat of"):
        instance = rhfs.from_tables(load(path), machines=[2, 1, 1])
    assert instance == rhfs.read(path, machines=[2, 1, 1])


def test_dicts_that_leave_out_skipped_stages_keep_the_route():
    jobs = [{"job": "P", "A": 1, "C": 3}, {"job": "Q", "A": 1, "B": 2, "C": 3}]
    assert rhfs.from_tables(jobs, machines=[1, 1, 1]).stage_names == ("A", "B", "C")


@pytest.mark.filterwarnings("ignore:.*a date alone is due")
def test_dates_and_missing_values():
    jobs = pd.DataFrame({"job": [1, 2], "A": [1, 2], "due": [datetime(2027, 1, 3), None]})
    settings = {"start": date(2027, 1, 1), "time_unit": "days"}
    with pytest.warns(InputWarning, match="round the clock"):
        instance = rhfs.from_tables(jobs, settings=settings, machines=[1])
    assert str(instance.due.tolist()) == "[2.0, nan]"


@pytest.mark.parametrize("jobs", [None, [], "jobs.csv", 3, [1], {"job": [1], "A": []}])
def test_what_is_not_a_table(jobs):
    with pytest.raises(rhfs.InputError, match="jobs"):
        rhfs.from_tables(jobs, machines=[1])
