import csv
import json
import warnings
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hand_plan import HAND, PLAN, SHOP
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import instances, random_instance

import rhfs
from rhfs.io import InputWarning
from rhfs.io.schedules import read_contents
from rhfs.io.schedules.contents import TIMES

STORED = Path(__file__).parents[1] / "data"
AWKWARD = ["=1+1", "<script>", "[bold]$x$", "007", "7", " a,b;c ", "'@x", "Ölçü 炉", "job", "-1"]

BARE = """job,stage,machine,start,end
Door,Saw,1,0,2
Lid,Saw,1,2.5,5.5
Door,Oven,1,2,6
Lid,Oven,2,5.5,10.5
Door,Saw,1,6.5,7.5
"""


def decoded(instance):
    return rhfs.decode(instance, range(instance.num_jobs))


def read_text(folder, text, instance=SHOP, name="plan.csv", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return read_contents(folder / name, instance)


def edited(folder, schedule, edit):
    """Read a CSV file of ours, after `edit` has changed its rows."""
    path = folder / "plan.csv"
    rhfs.write(schedule, path)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    edit(rows)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return read_contents(path, schedule.instance)


def rules(contents):
    return [violation.rule for violation in contents.violations()]


@pytest.mark.parametrize(("suffix", "examples"), [("json", 40), ("csv", 40), ("xlsx", 10)])
def test_every_schedule_reads_back_unchanged(tmp_path, suffix, examples):
    names = st.sampled_from(AWKWARD) | st.text(
        st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=40
    )

    @settings(max_examples=examples)
    @given(instances(), st.data(), st.sampled_from([None, "seconds", "minutes", "days"]))
    def round_trip(instance, data, unit):
        def named(count):
            return data.draw(st.lists(names, min_size=count, max_size=count, unique=True))

        instance = instance.replace(
            job_names=named(instance.num_jobs),
            stage_names=named(instance.num_stages),
            start=unit and datetime(2027, 3, 1, 6, 0, 7, 250_000),
            time_unit=unit,
        )
        schedule = decoded(instance)
        rhfs.write(schedule, tmp_path / f"plan.{suffix}")
        with warnings.catch_warnings(action="error", category=InputWarning):
            assert rhfs.read_schedule(tmp_path / f"plan.{suffix}", instance) == schedule

    round_trip()


@settings(max_examples=60)
@given(instance=instances())
def test_passes_and_setups_that_a_file_lacks_are_worked_out(tmp_path_factory, instance):
    def strip(rows):
        for row in rows:
            del row["pass"], row["setup_start"]

    schedule = decoded(instance)
    found = edited(tmp_path_factory.mktemp("bare"), schedule, strip).schedule
    assert found.check() == []
    for field in rhfs.model.schedule.OPERATION.names:
        assert found.operations[field] == pytest.approx(schedule.operations[field], abs=1e-6)


@pytest.mark.parametrize("name", ["schedule-v1.json", "schedule-v1.csv", "schedule-v1.xlsx"])
def test_stored_files_still_open(name):
    assert PLAN.check() == []
    assert rhfs.read_schedule(STORED / name, SHOP) == PLAN


def test_stored_json_keeps_its_trace_and_front():
    contents = read_contents(STORED / "schedule-v1.json", SHOP)
    assert contents.trace["objective"].tolist() == [7.0, 5.5]
    assert contents.front.tolist() == [[10.5, 0.5], [12.0, 0.0]]


def test_json_names_things_and_leaves_the_instance_out(tmp_path):
    rhfs.write(PLAN, tmp_path / "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert (stored["format"], stored["version"]) == ("rhfs-schedule", 1)
    assert (stored["makespan"], stored["total_tardiness"]) == (10.5, 0.5)
    assert stored["instance"] == "Two jobs"
    last = stored["operations"][-1]
    assert (last["job"], last["pass"], last["stage"], last["machine"]) == ("Door", 2, "Saw", 1)
    assert last["end_clock"] == "2027-03-01T13:30:00"


def test_names_cannot_run_as_formulas(tmp_path):
    schedule = decoded(SHOP.replace(job_names=["=1+1", "@A1"], stage_names=["+x", "-y"]))
    rhfs.write(schedule, tmp_path / "plan.csv")
    cells = [
        cell for row in csv.reader((tmp_path / "plan.csv").read_text().split("\n")) for cell in row
    ]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    rhfs.write(schedule, tmp_path / "plan.xlsx")
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as book:
        xml = b"".join(map(book.read, book.namelist()))
    assert b"<t>=1+1</t>" in xml
    assert b"<f>" not in xml


def test_a_messy_table_equals_a_clean_one(tmp_path):
    rows = BARE.replace(",", ";").replace(".", ",").splitlines()[1:]
    lines = ["Week 9;;;;;", ";;;;;", " JOB ;Stage;Resource;Start time;Finish;Remark"]
    lines += [f" {row.upper()} ;ok" for row in rows]
    with pytest.warns(InputWarning, match="ignored columns: 'Remark'"):
        assert read_text(tmp_path, "\r\n".join(lines), encoding="utf-16").schedule == PLAN


def test_sorting_the_rows_changes_nothing(tmp_path):
    assert edited(tmp_path, PLAN, list.reverse).schedule == PLAN


def test_another_tool_may_number_everything_from_0(tmp_path):
    lines = ["job,pass,stage,machine,setup_start,start,end", *(str(row)[1:-1] for row in HAND)]
    with pytest.warns(InputWarning) as caught:
        assert read_text(tmp_path, "\n".join(lines)).schedule == PLAN
    assert len(caught) == 4


def test_machines_may_have_labels_and_names_may_have_lost_their_zeros(tmp_path):
    shop = SHOP.replace(job_names=["007", "08"])
    text = BARE.replace("Door", "7").replace("Lid", "8\x1e").replace("Oven,2", "Oven,Oven 2")
    with pytest.warns(InputWarning, match="the job '7' was read as '007'"):
        found = read_text(tmp_path, text.replace("Saw,1", "Saw,M1"), shop).schedule
    assert np.array_equal(found.operations, PLAN.operations)


@pytest.mark.parametrize("form", ["{:.2f}", "{:.0f}", "{:g}", "{:.10g}"])
def test_rounding_is_allowed_for_but_hides_no_fault(tmp_path, form):
    schedule = decoded(random_instance(1, times="float", learning_index=-0.2))

    def rounded(rows, extra=0):
        rows[-1]["end"] = float(rows[-1]["end"]) + extra
        for row in rows:
            row.update(
                {key: form.format(float(row[key])) for key in ("setup_start", "start", "end")}
            )

    contents = edited(tmp_path, schedule, rounded)
    assert contents.schedule.check()
    assert rules(contents) == []
    assert rules(edited(tmp_path, schedule, lambda rows: rounded(rows, 3))) == ["duration"]


def test_whole_times_in_a_shop_of_whole_times_are_exact(tmp_path):
    shop = rhfs.Instance([1], [[50], [60]])
    text = "job,stage,start,end\nJ1,S1,0,50\nJ2,S1,49,109\n"
    assert rules(read_text(tmp_path, text, shop)) == ["overlap"]


@pytest.mark.parametrize("shift", [0, 1_800_000_000])
@pytest.mark.parametrize(
    ("times", "spans", "broken"),
    [
        ([20, 20.5], [(0, 20), (19, 39)], ["overlap"]),
        ([20, 20.5], [(0, 20), (19, 40)], ["overlap"]),
        ([20, 20.5], [(0, 20), (20, 40)], []),
        ([20, 20.5], [(0, 20), (20, 41)], []),
        ([20.4] * 3, [(0, 20), (20, 41), (41, 61)], []),
        ([20.4] * 3, [(0, 20), (20, 40), (40, 60)], ["overlap"]),
    ],
)
def test_rounding_keeps_the_order_of_times_and_does_not_add_up(
    tmp_path, times, spans, broken, shift
):
    def verdict(shop, names):
        lines = [
            f"{name},{start + shift},{end + shift}"
            for name, (start, end) in zip(names, spans, strict=False)
        ]
        return rules(read_text(tmp_path, "\n".join(["job,stage,start,end", *lines]), shop))

    machine = rhfs.Instance([1], np.transpose([times]), release=shift)
    assert verdict(machine, ["J1,S1", "J2,S1", "J3,S1"]) == broken
    route = rhfs.Instance([1] * len(times), [times], release=shift)
    assert verdict(route, ["J1,S1", "J1,S2", "J1,S3"]) == ["precedence"] * len(broken)


@settings(max_examples=60)
@given(instances(times="float", setups="float"), st.sampled_from([round, int]))
def test_every_schedule_passes_when_it_is_rounded_or_cut(tmp_path_factory, instance, cut):
    def shorten(rows):
        for row in rows:
            row.update({key: cut(float(row[key]) * 10) / 10 for key in TIMES})

    schedule = decoded(instance)
    assume((schedule.operations["end"] - schedule.operations["start"]).min() > 1)
    assert rules(edited(tmp_path_factory.mktemp("cut"), schedule, shorten)) == []


def test_names_are_no_evidence_of_a_decimal_comma(tmp_path):
    schedule = decoded(rhfs.Instance([1], [[1.125], [2]], job_names=["1,5", "2,5"]))
    rhfs.write(schedule, tmp_path / "plan.csv")
    assert rhfs.read_schedule(tmp_path / "plan.csv", schedule.instance) == schedule


def test_a_heading_with_a_remark_yields_to_a_plain_one(tmp_path):
    text = BARE.replace("job,", "end (old),job,").replace("\nDoor", "\n9,Door")
    with pytest.warns(InputWarning, match=r"ignored columns: 'end \(old\)'"):
        assert read_text(tmp_path, text.replace("\nLid", "\n9,Lid")).schedule == PLAN


def test_a_missing_gap_for_a_setup_is_reported_as_that(tmp_path):
    contents = read_text(tmp_path, BARE.replace("2.5,5.5", "2,5"))
    assert list(map(str, contents.schedule.check())) == [
        "Lid at Saw (pass 1) has 0 hours for a setup that takes 0.5 hours"
    ]


def test_a_visit_too_many_is_a_repeat(tmp_path):
    assert "repeated" in rules(read_text(tmp_path, BARE + "Door,Saw,1,20,21\n"))


@pytest.mark.parametrize("on_clock", [False, True])
@pytest.mark.parametrize(("hours", "broken"), [(2, []), (-1, ["precedence"])])
def test_an_edit_of_either_numbers_or_clock_times_is_seen(tmp_path, on_clock, hours, broken):
    def move(rows):
        for key in ("setup_start", "start", "end"):
            time = float(rows[-1][key]) + hours
            if on_clock:
                rows[-1][f"{key}_clock"] = SHOP.start + timedelta(hours=time)
            else:
                rows[-1][key] = time

    with pytest.warns(InputWarning, match=f"The {'clock times' if on_clock else 'numbers'} were"):
        contents = edited(tmp_path, PLAN, move)
    assert (contents.schedule.makespan, rules(contents)) == (10.5 + hours, broken)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_clock_times_that_a_spreadsheet_rewrote_are_no_edit(tmp_path, form):
    def rewrite(rows):
        for row in rows:
            for key in ("setup_start_clock", "start_clock", "end_clock"):
                row[key] = datetime.fromisoformat(row[key]).strftime(form)

    schedule = decoded(SHOP.replace(learning_index=-0.2))
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert edited(tmp_path, schedule, rewrite).schedule == schedule


def test_clock_times_alone_are_enough(tmp_path):
    def only_clocks(rows):
        for row in rows:
            row.update(
                {key: row.pop(f"{key}_clock")[:-3] for key in ("setup_start", "start", "end")}
            )

    schedule = decoded(SHOP.replace(learning_index=-0.2))
    contents = edited(tmp_path, schedule, only_clocks)
    assert rules(contents) == []
    assert contents.schedule.makespan == pytest.approx(schedule.makespan, abs=1 / 60)
    with pytest.raises(rhfs.InputError, match="needs the instance to have a start"):
        rhfs.read_schedule(tmp_path / "plan.csv", SHOP.replace(start=None))


def test_all_faults_are_reported_together_with_their_cells(tmp_path):
    text = BARE.replace("Lid,Saw,1,2.5", "Lad,Saw,1,soon").replace("Oven,2", "Oven,")
    with pytest.raises(rhfs.InputError) as caught:
        read_text(tmp_path, text + "Door,Saw,1.5,03/04/2027 10:00,1e300\n")
    for fault in (
        "row 3, column A (job): unknown job 'Lad'",
        "row 3, column D (start): expected a number, not 'soon'",
        "row 5, column C (machine): the machine is missing",
        "row 7, column C (machine): a machine is a whole number",
        "row 7, column D (start): '03/04/2027 10:00' is ambiguous",
        "row 7, column E (end): 1e+300 is too large",
    ):
        assert fault in str(caught.value)


ENVELOPE = '{"format": "rhfs-schedule", "version": 1, %s}'


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "", "empty"),
        ("a.csv", "job,Saw,Oven\nDoor,1,2\n", "not a schedule"),
        ("a.csv", "job,stage,start,end,END\n", "column E .END.: the column 'end' is repeated"),
        ("a.xlsx", BARE, "a.xlsx"),
        ("a.json", ENVELOPE[:30], "not a whole JSON"),
        ("a.json", "[" * 100_000, "nesting"),
        ("a.json", '{"format": "rhfs-schedule", "version": 2}', "upgrade rhfs"),
        ("a.json", '{"format": "rhfs-instance", "version": 1}', "not 'rhfs-schedule'"),
        ("a.txt", ENVELOPE % '"operations": 3', "operations: Expected `array`"),
        ("a.json", ENVELOPE % '"operations": [{"job": "Door"}]', "not a schedule"),
        ("a.json", ENVELOPE % '"operations": [], "trace": {"elapsed": [1]}', "equally long"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_file_gets_a_clear_message(tmp_path, name, text, message):
    with pytest.raises(rhfs.InputError, match=message):
        read_text(tmp_path, text, name=name)


def test_a_fault_in_json_names_its_entry(tmp_path):
    text = (STORED / "schedule-v1.json").read_text().replace('"end":5.5', '"end":"x"')
    with pytest.raises(rhfs.InputError, match=r"operations\[1\]\.end: expected a number"):
        read_text(tmp_path, text, name="plan.json")


def test_wrong_arguments_are_refused(tmp_path):
    with pytest.raises(rhfs.InputError, match=r"must end in \.json, \.csv or \.xlsx"):
        rhfs.write(PLAN, tmp_path / "plan.ods")
    with pytest.raises(rhfs.InputError, match="format is json, csv or xlsx"):
        rhfs.write(PLAN, tmp_path / "plan.json", format="npz")
    with pytest.raises(rhfs.InputError, match="instance must be"):
        rhfs.read_schedule(STORED / "schedule-v1.json", PLAN)
    assert not list(tmp_path.iterdir())
