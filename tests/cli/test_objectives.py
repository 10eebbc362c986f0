"""Other objectives from the command line."""

import pytest

import rhfs

SHOP = rhfs.generate("special-small", jobs=6, stages=2, passes=2, machines=1, seed=2)


@pytest.fixture(autouse=True)
def shop(command):
    rhfs.write(SHOP, "shop.json")


def test_solve_saves_and_plots_under_an_objective(command):
    flags = "--objective flow-time,late_jobs=30 --max-evaluations 900 -o plan.json"
    found = command(f"solve shop.json {flags} --json").json
    schedule = rhfs.read_schedule("plan.json", SHOP)
    assert found["minimised"] == {"flow_time": 1, "late_jobs": 30}
    assert found["objective"] == schedule.flow_time + 30 * schedule.late_jobs
    assert (found["flow_time"], found["max_lateness"]) == (
        schedule.flow_time,
        schedule.max_lateness,
    )
    command("plot shop.json plan.json --kind convergence -o trace.svg")
    assert "= 1 x flow time + 30 x late jobs" in command(f"solve shop.json {flags}").out


def test_a_front_keeps_its_term_in_its_files(command, tmp_path):
    flags = "--against flow_time --method enumerate --max-other 1e9 -o front.json --json"
    found = command(f"front shop.json {flags}").json
    assert found["front"][0] == {"makespan": found["makespan"], "flow_time": found["flow_time"]}
    command("plot shop.json front.json --kind front -o front.html")
    assert "makespan against flow time" in (tmp_path / "front.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("solve --objective speed", "--objective: a term must be one of makespan,"),
        ("solve --objective makespan=x", "--objective: "),
        ("solve --objective makespan,makespan=2", "makespan is there twice"),
        ("solve --objective makespan --makespan-weight 1", "not both"),
        ("front --against late_jobs --max-tardiness 3", "capped by --max-other"),
    ],
)
def test_refusals(command, flags, message):
    assert message in command(f"{flags} shop.json", code=2).err
