from datetime import datetime

import pytest

from rhfs import InputError
from rhfs.io.grid.cells import Notation, as_datetime, as_number


@pytest.mark.parametrize(
    ("text", "others", "delimiter", "value"),
    [
        (" 2,5\xa0", [], ",", 2.5),
        ("1.234", [], ",", 1.234),
        ("1,234", [], ";", 1.234),
        ("1,234", ["2,5"], None, 1.234),
        ("1.234", ["2.5"], ";", 1.234),
        ("1.234", ["5.678,9"], ";", 1234),
        ("1 234,5", [], ";", 1234.5),
        ("1,234,567", [], ",", 1234567),
        ("\u22121E3", [], ",", -1000),
    ],
)
def test_numbers(text, others, delimiter, value):
    assert as_number(text, Notation.of([text, *others], delimiter)) == value


@pytest.mark.parametrize(("text", "delimiter"), [("1,234", ","), ("1.234", ";"), ("1,234", None)])
def test_ambiguous_numbers(text, delimiter):
    with pytest.raises(InputError, match="ambiguous"):
        as_number(text, Notation.of([text], delimiter))


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1_0", "12 min", True, None, "1,2,3"])
def test_not_numbers(cell):
    with pytest.raises(InputError, match="expected a number"):
        as_number(cell)


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-02T14:30",
        "2027/3/2 14:30:00",
        "02.03.2027 14:30",
        "2 March 2027 2:30 pm",
        "Mar 2, 2027 14:30",
        "02/03/2027 14:30",
    ],
)
def test_dates(text):
    assert as_datetime(text, Notation.of(["25/03/2027"])) == datetime(2027, 3, 2, 14, 30)


@pytest.mark.parametrize(
    ("text", "message"),
    [("02/03/2027", "ambiguous"), ("2027-02-30", "calendar"), ("2027-03-02T14:30Z", "local")],
)
def test_bad_dates(text, message):
    with pytest.raises(InputError, match=message):
        as_datetime(text)
