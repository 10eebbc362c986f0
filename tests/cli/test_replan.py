import shutil
from pathlib import Path

import numpy as np
import pytest
from shop_files import SHIFTS

import rhfs

BUDGET = "--max-evaluations 20000 --threads 1"


def add(table, *rows):
    with Path("week", f"{table}.csv").open("a") as file:
        file.writelines(f"{row}\n" for row in rows)


def operations(name):
    schedule = rhfs.read_schedule(name, rhfs.read("week"), old=True)
    names = schedule.instance.job_names
    return {(names[job], *row[:2]): row[2:] for job, *row in schedule.operations.tolist()}


def kept_until(now, old, new):
    done = {key: row for key, row in operations(old).items() if row[-1] <= now}
    return len(done) > 5 and done == {key: operations(new).get(key) for key in done}


def test_a_week_in_the_life(command):
    shutil.copytree(SHIFTS, "week")
    command(f"solve week {BUDGET} -o monday.xlsx")

    add("jobs", "Rush,Steel,4,2027-03-02 09:00,2027-03-03 14:00,5")
    add("operations", "Rush,Cutting,15,20", "Rush,Welding,15,55", "Rush,Finishing,15,18")
    add("downtime", "Welding,Robot,2027-03-02 08:30,2027-03-02 15:00")
    assert "Rush at Cutting" in command("check week monday.xlsx", 1).out
    ran = command(
        f"replan week monday.xlsx --now 2027-03-02T09:00 --freeze 0:30 {BUDGET} -o tuesday.xlsx"
    )
    assert "New jobs         Rush" in ran.out
    assert "Now              2027-03-02 09:00:00" in command("check week tuesday.xlsx").out
    assert kept_until(27 * 60, "monday.xlsx", "tuesday.xlsx")
    assert operations("tuesday.xlsx")["Rush", 0, 4][-1] <= (2 * 24 + 8) * 60

    ran = command(f"replan week tuesday.xlsx --now 2880 {BUDGET} -o wednesday.json --json")
    assert ran.json["changes"]["added"] == []
    assert (
        ran.json["objective"] <= rhfs.read_schedule("tuesday.xlsx", rhfs.read("week")).objective()
    )
    command("check week wednesday.json")
    assert kept_until(2880, "tuesday.xlsx", "wednesday.json")
    command("plot week wednesday.json --fold -o wednesday.png")


def test_a_job_that_is_gone_is_dropped_with_a_note(command):
    command(f"solve shop {BUDGET} -o plan.csv")
    for table in (Path("shop/jobs.csv"), Path("shop/operations.csv")):
        table.write_text(
            "".join(
                row for row in table.read_text().splitlines(True) if not row.startswith("Junior")
            )
        )
    assert (
        "no longer has 'Junior'"
        in command(f"replan shop plan.csv --now 200 {BUDGET} -o plan.csv").out
    )
    command("check shop plan.csv")


def test_a_plan_with_only_rounded_clock_times_passes(command):
    shop = rhfs.read(SHIFTS).replace(learning_index=-0.1)
    rhfs.write(shop, "shop.json")
    rhfs.write(rhfs.decode(shop, np.arange(8)), "plan.csv")
    rows = [line.split(",") for line in Path("plan.csv").read_text().splitlines()]
    Path("plan.csv").write_text("".join(",".join(row[:4] + row[8:10]) + "\n" for row in rows))
    command("check shop.json plan.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--now soon", "--now: expected a local date"),
        ("--now 5 --list-until 4", "--list-until must be after --now"),
        ("--now 5 --change-price -1", "change_price must be 0 or more"),
        ("--now 5 --freeze long", "--freeze: expected"),
    ],
)
def test_bad_flags(command, flags, message):
    command(f"solve shop {BUDGET} -o plan.csv")
    assert message in command(f"replan shop plan.csv {flags}", 2).err


def test_explain_and_compare(command):
    shutil.copytree(SHIFTS, "week")
    command(f"solve week {BUDGET} -o monday.csv")
    add("downtime", "Welding,Robot,2027-03-02 08:30,2027-03-03 15:00")
    ran = command(f"replan week monday.csv --now 2027-03-02T09:00 {BUDGET} -o tuesday.csv --json")
    compared = command("compare week monday.csv tuesday.csv --json").json
    assert compared["changes"] == ran.json["changes"]
    assert compared["second"]["makespan"] == ran.json["makespan"] > compared["first"]["makespan"]
    assert "Ends later" in command("compare week monday.csv tuesday.csv").out
    assert "Closed hours" in command("explain week tuesday.csv").out
    explained = command("explain week tuesday.csv --json").json["jobs"]
    assert list(explained) == ran.json["late_jobs"][:3]
    assert "did you mean 'Cargo'" in command("explain week tuesday.csv Carg", 2).err
