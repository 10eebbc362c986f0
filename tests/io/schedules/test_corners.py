"""Plans at the edges: when the clocks go back, with odd names, at full size and on a full disk."""

import json
import shutil
import subprocess
import zipfile
from datetime import datetime, timedelta
from importlib import resources

import openpyxl
import pytest
from fresh_process import run_python

import rhfs
from rhfs import files
from rhfs.io import schedules

AUTUMN = {"start": datetime(2027, 10, 31, 1), "time_unit": "minutes", "time_zone": "Europe/Berlin"}


def test_a_copy_with_only_clock_times_passes_when_the_clocks_go_back(tmp_path):
    shop = rhfs.Instance([1], [[25]] * 8, **AUTUMN)
    plan = rhfs.decode(shop, range(8))
    rhfs.write(plan, path := tmp_path / "plan.csv")
    rows = [line.split(",") for line in path.read_text().splitlines()]
    path.write_text("".join(",".join(row[:4] + row[8:10]) + "\n" for row in rows))
    assert "02:05:00 (2nd)" in path.read_text()
    assert rhfs.read_schedule(path, shop) == plan
    rhfs.write(plan, tmp_path / "plan.xlsx")
    assert rhfs.read_schedule(tmp_path / "plan.xlsx", shop) == plan


@pytest.mark.parametrize("name", ["shop.json", "shop.npz", "shop.xlsx", "shop"])
def test_a_start_in_the_hour_that_comes_twice_keeps_its_meaning(tmp_path, name):
    shop = rhfs.Instance([1], [[25]], **AUTUMN | {"start": datetime(2027, 10, 31, 2, 30, fold=1)})
    rhfs.write(shop, tmp_path / name)
    assert rhfs.read(tmp_path / name).start.fold == 1


@pytest.mark.skipif(not shutil.which("node"), reason="it needs Node.js")
def test_the_report_s_axis_never_runs_backwards():
    data = {"start": "2027-10-31T01:00:00.000", "unitMs": 60_000}
    data |= {"clockChanges": [120], "aheadMs": [0, -3_600_000]}
    script = resources.files("rhfs.plotting").joinpath("traces.js").read_text(encoding="utf-8")
    script = script[script.index("const origin") : script.index("function fromAxis")]
    script += "console.log(...[0, 60, 90, 120, 180].map(toAxis))"
    code = f"const data = {json.dumps(data)}; {script}"
    shown = subprocess.run(["node", "-e", code], check=True, capture_output=True, text=True).stdout
    assert [each[11:16] for each in shown.split()] == ["01:00", "02:00", "02:15", "02:30", "03:00"]


def test_odd_names_keep_their_heading_and_print_area(tmp_path):
    shop = rhfs.Instance([1, 1], [[1, 2]], stage_names=["Cut&Grind", "A_x0020_B"])
    rhfs.write(rhfs.decode(shop, [0]), path := tmp_path / "plan.xlsx")
    with zipfile.ZipFile(path) as book:
        assert b"Cut&amp;&amp;&amp;13Grind" in book.read("xl/worksheets/sheet4.xml")
        assert b"_x0020_" not in book.read("xl/workbook.xml")


def test_a_job_that_is_seconds_late_is_not_shown_as_on_time(tmp_path):
    shop = rhfs.Instance([1], [[10.6]], due=10, time_unit="minutes")
    rhfs.write(rhfs.decode(shop, [0]), path := tmp_path / "plan.xlsx")
    assert dict(zip(*openpyxl.load_workbook(path)["jobs"].values, strict=True))[
        "Late by"
    ] == timedelta(minutes=1)


def test_a_plan_s_csv_may_grow_with_its_shop(tmp_path, monkeypatch):
    shop = rhfs.generate("plant", jobs=20, seed=1)
    rhfs.write(plan := rhfs.decode(shop, range(20)), path := tmp_path / "plan.csv")
    monkeypatch.setattr(files, "MAX_TEXT_BYTES", 500 * 10)
    with pytest.raises(rhfs.InputError, match="more than the limit"):
        rhfs.read_schedule(path, shop)
    monkeypatch.setattr(schedules, "_OPERATIONS_IN_A_CSV", 10)
    assert rhfs.read_schedule(path, shop) == plan


@pytest.mark.parametrize(("name", "named"), [("shop", "shop/"), ("shop.xlsx", "shop.xlsx")])
def test_on_a_full_disk_the_error_names_the_user_s_file(tmp_path, name, named):
    code = """
        import resource, signal, sys, rhfs

        shop = rhfs.generate("plant", jobs=20, seed=1)
        rhfs.write(shop, sys.argv[1] + ".first.xlsx")  # It loads all that is needed.
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        try:
            rhfs.write(shop, sys.argv[1])
        except rhfs.InputError as error:
            print(error)
    """
    message = run_python(code, tmp_path / name)
    assert message.startswith(f"{tmp_path}/{named}")
    assert ".rhfs-" not in message
