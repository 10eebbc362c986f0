import math

import numpy as np
import pytest
from shop_files import BIKES, EXAMPLES, bikes, refusal, saved, shop

import rhfs
from rhfs.io import InputWarning

NAN = math.nan
TWO = {
    "stages": "stage,machines\nCut,2\nWeld,1\n",
    "jobs": "job,family\nP,a\nQ,b\nR,a\n",
    "operations": "job,stage,time\nP,Cut,1\nQ,Cut,2\nR,Cut,3\nP,Weld,4\n",
}


@pytest.mark.filterwarnings("error")
def test_the_example():
    instance = rhfs.read(BIKES)
    assert instance.family_names == ("Steel", "Aluminium", "Titanium")
    cargo = [[55, 130, 35, NAN, NAN], [NAN, 60, 20, 85, 40]]
    np.testing.assert_array_equal(instance.processing[2], cargo)
    assert instance.setup[0, 1].tolist() == [[5, 30, 45], [20, 5, 40], [15, 25, 10]]
    assert instance.setup[0, 3].tolist() == [[10, 35, 20], [25, 10, 20], [20, 20, 20]]
    assert instance.initial_setup.ravel().tolist() == [10, 15, 5, 20, 0]
    assert instance.learning_index == math.log2(0.95)


def test_one_table():
    instance = rhfs.read(EXAMPLES / "one-table.csv", machines=[2, 1, 1])
    assert instance.stage_names == ("Print", "Laminate", "Cut")
    np.testing.assert_array_equal(instance.processing[5], [[30, NAN, 10], [25, NAN, 10]])
    assert instance.due[5] == 170


@pytest.mark.parametrize("machines", [None, [1, 1, 1]])
def test_machine_counts_must_match_the_stages_read(tmp_path, machines):
    path = saved(tmp_path, "job,Cut,Menge\nP,1,500\n")
    assert "2 stages were read: 'Cut', 'Menge'" in refusal(path, machines=machines)


def test_ignored_columns_are_named(tmp_path):
    with pytest.warns(InputWarning, match="ignored columns: 'Customer', 'Notes'"):
        rhfs.read(saved(tmp_path, "job,Customer,Cut,Notes\nP,Mill,1,\n"), machines=[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,Cut,Menge\nP,1,500\n", "2 stages were read: 'Cut', 'Menge'"),
        ("job,Cut,due\nP,1,270302\n", "short dates"),
        ("job,Cut,due\nP,1,46460\n", "day numbers"),
        ("job,Qty\nP,1\n", "'Qty' was read as a stage"),
        ("job,Cut,family\nP,1,Red\nQ,1,red\n", "'red' was read as 'Red'"),
        ("Auftrag,Cut\nP,1\n", "read as the jobs' names"),
    ],
)
def test_doubtful_readings_are_announced(tmp_path, text, message):
    with pytest.warns(InputWarning, match=message):
        rhfs.read(saved(tmp_path, text), machines=[1], start="2027-03-01", time_unit="h")


def test_all_faults_come_together(tmp_path):
    folder = shop(
        tmp_path,
        stages="stage,machines\nCut,2\nWeld,1.5\n",
        jobs='job,family,due\nP,a,01/02/2027\nP,a,\nQ,b,"1,234"\nR,a,\n',
        operations="job,stage,time\nP,Cut,soon\nQ,Cutt,2\nZ,Cut,-3\n",
        changeovers="from,to,time\na,c,1\n",
    )
    message = refusal(folder)
    for part in [
        "stages.csv, row 3, column B (machines): expected a whole number",
        "jobs.csv, row 2, column C (due): '01/02/2027' is ambiguous",
        "jobs.csv, row 3, column A (job): the job 'P' is repeated",
        "jobs.csv, row 4, column C (due): '1,234' is ambiguous",
        "jobs.csv, row 5, column A (job): this job has no operation",
        "operations.csv, row 2, column C (time): expected a number, not 'soon'",
        "operations.csv, row 3, column B (stage): unknown stage 'Cutt'",
        "operations.csv, row 4, column A (job): unknown job 'Z'",
        "operations.csv, row 4, column C (time): -3 must not be negative",
        "changeovers.csv, row 2, column B (to): unknown family 'c'",
    ]:
        assert part in message
    assert message.startswith("10 faults")


@pytest.mark.parametrize(
    "changeovers",
    [
        "from,to,time\na,a,1\na,b,2\nb,a,3\nb,b,4\n",
        "Changeovers in minutes\n\n,b,a\na,2,1\nb,4,3\n",
        "From/To,a,b\nA,1,2\nB,3,4\n",
        "family,a,b\na,1,2\nb,3,4\n",
        "stage,from,a,b\n,a,1,2\n,b,3,4\n",
    ],
)
def test_changeovers_for_all_stages(tmp_path, changeovers):
    instance = rhfs.read(shop(tmp_path, **TWO, changeovers=changeovers))
    assert instance.setup.tolist() == [[[[1, 2], [3, 4]]]]


def test_a_stage_overrides_the_rows_for_all_stages(tmp_path):
    rows = "stage,from,to,time\nCut,a,b,9\n,a,a,1\n,a,b,2\n,b,a,3\n"
    instance = rhfs.read(shop(tmp_path, **TWO, changeovers=rows))
    assert instance.setup[0, :, 0, 1].tolist() == [9, 2]


def test_only_changeovers_that_can_occur_are_missed(tmp_path):
    message = refusal(shop(tmp_path, **TWO, changeovers="from,to,time\na,a,1\na,b,2\n"))
    assert message.count("no changeover") == 1
    assert "from 'b' to 'a' at 'Cut'" in message


@pytest.mark.parametrize(("one", "two"), [("1", "2"), ("Saw 1", "Saw 2"), ("East", "West")])
@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
def test_machines_and_eligibility(tmp_path, one, two):
    rows = f"job,stage,machine,time\nP,Cut,{two},2\nP,Cut,{one},1\nQ,Cut,{two},3\nR,Cut,,4\n"
    instance = rhfs.read(shop(tmp_path, **TWO | {"operations": rows + f"Q,Cut,{two},5\n"}))
    np.testing.assert_array_equal(instance.processing[:, 0, 0], [[1, 2], [NAN, 3], [4, 4]])
    np.testing.assert_array_equal(instance.processing[1, 1, 0], [NAN, 5])


def test_a_machine_beyond_the_count(tmp_path):
    rows = "job,stage,machine,time\nP,Cut,3,2\nQ,Cut,1,1\nR,Cut,1,1\n"
    assert "from 1 to 2, not 3" in refusal(shop(tmp_path, **TWO | {"operations": rows}))


@pytest.mark.parametrize(
    "settings",
    [
        "setting,value\nlearning rate,50%\n",
        "Learning_Rate;0,5\n",
        "value,,setting\n50%,,learning rate\n",
        "My settings\nkey,value\nlearning,50 %\n",
        "learning index,-1\ntime unit,h\n",
        "learning,time unit\n-1,hours\n",
    ],
)
def test_learning_as_a_rate_or_an_index(tmp_path, settings):
    assert rhfs.read(bikes(tmp_path, settings=settings)).learning_index == -1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("lerning rate,90%\ntime unit,h", "unknown setting 'lerning rate'"),
        ("learning rate,10%", "from 50% to 100%"),
        ("learning rate,90%\nlearning index,-0.1", "given before"),
        ("start,2027-01-01", "needs a time unit"),
    ],
)
def test_bad_settings(tmp_path, settings, message):
    assert message in refusal(bikes(tmp_path, settings=settings))


@pytest.mark.filterwarnings("ignore:.*a date alone is due")
def test_calendar_dates_and_durations(tmp_path):
    path = saved(tmp_path, "job,Cut,release,due\nP,1:30,2027-02-01,2027-03-02\n")
    assert "needs a start and a time unit" in refusal(path, machines=[1])
    with pytest.warns(InputWarning, match="round the clock"):
        instance = rhfs.read(path, machines=[1], start="2027-03-01 06:00", time_unit="hours")
    assert (instance.processing.item(), instance.release[0], instance.due[0]) == (1.5, 0, 18)


def test_names_do_not_set_the_decimal_mark(tmp_path):
    path = saved(tmp_path, 'job,Cut\n"5.678,9",1.234\n')
    assert rhfs.read(path, machines=[1]).processing.item() == 1.234


def test_file_names_in_any_case(tmp_path):
    folder = bikes(tmp_path)
    for path in folder.iterdir():
        path.rename(folder / f" {path.stem.title()} .CSV")
    assert rhfs.read(folder) == rhfs.read(BIKES)


def test_a_misnamed_table_is_named(tmp_path):
    with pytest.warns(InputWarning, match=r"ignored 'chngeovers\.csv'"):
        rhfs.read(bikes(tmp_path, chngeovers="from,to,time\n"))
