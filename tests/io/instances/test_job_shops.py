import zipfile

import pytest
from shop_files import noted, refusal, saved

import rhfs

RAGGED = "3 3\n0 3 1 2 0 4{0}\n2 5{0}\n1 1 2 2{0}\n"
FLEXIBLE = "2 3 1.5\n2 2 1 4 3 2 1 2 5\n1 3 1 6 2 6 3 6\n"


def rows_of(instance):
    return instance.operations[["job", "number", "stage", "time"]].tolist()


@pytest.mark.parametrize("caption", ["", "instance two\n+++++++++++++++++++++\nA tiny one\n"])
def test_a_classic_job_shop(tmp_path, caption):
    instance = rhfs.read(saved(tmp_path, caption + "2 2\n0 1 1 2\n1 3 0 4\n", "shop.txt"))
    assert rows_of(instance) == [(0, 1, 0, 1), (0, 2, 1, 2), (1, 1, 1, 3), (1, 2, 0, 4)]
    assert instance.stage_names == ("M0", "M1")


@pytest.mark.parametrize("format", [None, "job-shop", "or-library"])
@pytest.mark.parametrize("end", ["", " -1 -1", " \r"])
def test_routes_of_any_length_that_come_back(tmp_path, end, format):
    instance = rhfs.read(saved(tmp_path, RAGGED.format(end), "shop.txt"), format=format)
    assert rows_of(instance)[:4] == [(0, 1, 0, 3), (0, 2, 1, 2), (0, 3, 0, 4), (1, 1, 2, 5)]
    assert rhfs.solve(instance, max_evaluations=1000).schedule.makespan == 9


def test_a_zipped_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "shop.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("shop", RAGGED.format(" -1 -1"))
    assert rhfs.read(tmp_path / "shop.zip") == rhfs.read(saved(tmp_path, RAGGED.format(""), "a"))


def test_machines_that_count_from_1(tmp_path):
    instance = rhfs.read(saved(tmp_path, "2 2\n1 1 2 2\n2 3 1 4\n", "shop.txt"))
    assert instance.stage_names == ("M1", "M2")
    assert instance.operations["stage"].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("name", ["shop.fjs", "shop.txt"])
@pytest.mark.parametrize("text", [FLEXIBLE, FLEXIBLE.replace(" 1.5", "")])
def test_a_flexible_job_shop(tmp_path, name, text):
    instance = rhfs.read(saved(tmp_path, text, name))
    assert instance.machines.tolist() == [3]
    assert instance.modes.tolist() == [(0, 0, 4), (0, 2, 2), (1, 1, 5)]
    assert rhfs.solve(instance, max_evaluations=1000).schedule.makespan == 7


def test_a_machine_that_is_listed_twice(tmp_path):
    instance, notes = noted(saved(tmp_path, "1 2\n1 2 2 7 2 4\n", "shop.fjs"))
    assert instance.modes.tolist() == [(0, 1, 4)]
    assert "the shorter time" in notes


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", RAGGED.format("").replace("2 5", "2 5 1"), "line 3: expected pairs"),
        ("a.txt", RAGGED.format("").replace("2 5", "7 5"), "line 3: there is no machine 7 among 3"),
        ("a.txt", RAGGED.format("").replace("2 5", "3 5"), "both a machine 0 and a machine 3"),
        ("a.txt", RAGGED.format(" -1 -1").replace("2 5", "2 x"), "line 3: expected a number"),
        ("a.txt", RAGGED.format("").replace("3 3", "4 3"), "ends after 3 of its 4 jobs"),
        ("a.txt", RAGGED.format("") + "0 1\n", "line 5: there are more lines"),
        ("a.fjs", FLEXIBLE.replace("1 3 1 6", "2 3 1 6"), "line 3: it must begin with its number"),
        ("a.fjs", FLEXIBLE.replace("1 2 5", "2 2 5"), "line 2: number 7 is 2, but so many"),
        ("a.fjs", "jobs\n", "line 1: expected a number"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_line(tmp_path, name, text, message):
    assert message in refusal(saved(tmp_path, text, name))


@pytest.mark.parametrize("plan", ["plan.csv", "plan.json", "plan.xlsx"])
@pytest.mark.parametrize("text", [RAGGED.format(""), FLEXIBLE], ids=["classic", "flexible"])
def test_a_solution_reads_back(tmp_path, text, plan):
    instance = rhfs.read(saved(tmp_path, text, "shop.txt"))
    schedule = rhfs.solve(instance, max_evaluations=200).schedule
    rhfs.write(schedule, tmp_path / plan)
    assert rhfs.read_schedule(tmp_path / plan, instance) == schedule


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
def test_another_solvers_solution_needs_no_stages_and_may_count_from_0(tmp_path):
    instance = rhfs.read(saved(tmp_path, RAGGED.format(""), "shop.txt"))
    text = "job,operation,machine,start,end\n0,0,0,0,3\n0,1,1,3,5\n0,2,0,5,9\n"
    text += "1,0,2,0,5\n2,0,1,0,1\n2,1,2,5,7\n"
    assert not rhfs.read_schedule(saved(tmp_path, text), instance).check()
    early = rhfs.read_schedule(saved(tmp_path, text.replace("2,5,7", "2,4,6")), instance)
    assert [each.rule for each in early.check()] == ["overlap"]
    elsewhere = rhfs.read_schedule(saved(tmp_path, text.replace("0,1,1,3", "0,1,2,3")), instance)
    assert {"unknown", "missing"} <= {each.rule for each in elsewhere.check()}


def test_a_flexible_solution_with_an_unknown_operation_is_refused(tmp_path):
    instance = rhfs.read(saved(tmp_path, FLEXIBLE, "shop.fjs"))
    text = "job,operation,machine,start,end\nJ1,1,1,0,4\nJ1,3,2,4,9\n"
    with pytest.raises(rhfs.InputError, match=r"row 3.* no operation of that number"):
        rhfs.read_schedule(saved(tmp_path, text), instance)


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
def test_a_job_shops_solution_needs_no_operation_numbers(tmp_path):
    instance = rhfs.read(saved(tmp_path, RAGGED.format(""), "shop.txt"))
    text = "job,machine,start,end\n0,0,0,3\n0,1,3,5\n0,0,5,9\n1,2,0,5\n2,1,0,1\n2,2,5,7\n"
    assert not rhfs.read_schedule(saved(tmp_path, text), instance).check()


def test_a_solution_counts_machines_as_its_shop_does_though_it_leaves_the_first_idle(tmp_path):
    instance = rhfs.read(saved(tmp_path, "2 3\n1 2 0 9 1 4\n1 1 2 5\n", "shop.fjs"))
    text = "job,operation,machine,start,end\nJ1,1,1,0,4\nJ2,1,2,0,5\n"
    assert not rhfs.read_schedule(saved(tmp_path, text), instance).check()
