import json
import sys
from inspect import signature
from pathlib import Path

import pytest
from fresh_process import run_python

import rhfs
from rhfs.io.grid.sheets import read_grids

QUICK = "--max-evaluations 300"
FRONT = "front pair.json --method enumerate"


@pytest.fixture
def pair(command):
    """Its front is exactly (2, 1) and (7, 0)."""
    shop = rhfs.Instance(
        [1], [[1], [1]], setup=[[0, 5], [0, 0]], due=[1, 100], job_names=["A", "B"]
    )
    rhfs.write(shop, "pair.json")
    return shop


def test_solve_summarises_and_writes_every_format(command):
    out = command(f"solve shop {QUICK} -o a.json -o a.csv -o a.xlsx --report a.html").out
    for phrase in (
        "Cutting (1), Welding (2)",
        "round the clock",
        "Lower bound",
        "Quality",
        "used up",
    ):
        assert phrase in out
    assert "Budget" not in out
    expected = rhfs.solve(rhfs.read("shop"), max_evaluations=300).schedule
    for name in ("a.json", "a.csv", "a.xlsx"):
        assert rhfs.read_schedule(name, expected.instance) == expected
    assert "Bike frames" in Path("a.html").read_text(encoding="utf-8")


def test_a_budget_that_the_method_picked_is_stated(command, pair):
    assert "s, picked by the method" in command("solve pair.json").out
    assert " evaluations, picked by the method" in command("solve pair.json --method sa").out


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        (
            "vns-pa --max-it 2 --neighbours 5 --provisions 1,2,5 --threshold 2 --angle-band 30,60",
            rhfs.VnsPa(
                max_it=2, neighbours=5, provisions=(1, 2, 5), threshold=2, angle_band=(30, 60)
            ),
        ),
        (
            "sa --temperature 9 --cooling 0.9 --samples 3",
            rhfs.Annealing(temperature=9, cooling=0.9, samples=3),
        ),
    ],
)
def test_flags_reach_the_method(command, flags, method):
    ran = command(f"solve shop --json {QUICK} --seed 3 --makespan-weight 0.8 --method {flags}")
    result = rhfs.solve(rhfs.read("shop"), method, max_evaluations=300, seed=3, makespan_weight=0.8)
    assert ran.json["makespan"] == result.schedule.makespan
    assert ran.json["total_tardiness"] == result.schedule.total_tardiness
    assert (ran.json["objective"], ran.json["evaluations"]) == (
        result.objective,
        result.evaluations,
    )
    assert ran.err == ""


def test_every_python_argument_has_a_flag(command):
    def flags(*functions):
        names = {name for each in functions for name in signature(each).parameters}
        return {
            f"--{name.replace('_', '-')}"
            for name in names - {"instance", "path", "size", "progress"}
        }

    methods = (rhfs.VnsPa, rhfs.Annealing, rhfs.Mip)
    assert flags(rhfs.solve, rhfs.read, *methods) <= set(command("solve --help").out.split())
    assert flags(rhfs.pareto_front, rhfs.read) <= set(command("front --help").out.split())
    assert flags(rhfs.generate) <= set(command("generate --help").out.split())


def test_mip_solves_and_exports(command, pair):
    assert command("solve pair.json --method mip --warm-start 0 --json").json["objective"] == 1.5
    command("solve pair.json --method mip --warm-start 0 --export model.lp")
    assert "min" in Path("model.lp").read_text().lower()


def test_one_table_reports_its_stages_and_ignored_columns(command):
    Path("t.csv").write_text("job,Saw,Oven,colour\nA,1,2,red\nB,3,4,blue\n")
    out = command(f"solve t.csv --machines 2,3 --start 2027-01-04 --time-unit days {QUICK}").out
    assert "Saw (2), Oven (3)" in out
    assert "7 d, ending 2027-01-11" in out
    assert "colour" in out
    assert "colour" in command(f"solve t.csv --machines 2,3 --json {QUICK}").json["notes"][0]


def test_names_are_shown_as_typed_and_cannot_steer_the_terminal(command):
    names = ["=1+1", "<script>", "[bold]$x$", "\x1b[2J"]
    rhfs.write(rhfs.Instance([1], [[1]] * 4, due=0, job_names=names), "odd.json")
    out = command(f"solve odd.json {QUICK}").out
    assert all(name in out for name in [*names[:3], r"\x1b[2J"])
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("flags", "makespan"),
    [
        ("--choose weight", 2),
        ("--choose weight --makespan-weight 0.1", 7),
        ("--max-makespan 6", 2),
        ("--max-makespan 7", 7),
        ("--max-tardiness 0", 7),
    ],
)
def test_front_chooses(command, pair, flags, makespan):
    values = command(f"{FRONT} --json {flags}").json
    assert values["makespan"] == makespan
    assert [tuple(point.values()) for point in values["front"]] == [(2, 1), (7, 0)]


def test_front_lists_and_saves(command, pair):
    out = command(f"{FRONT} -o f.json -o f.xlsx --output-all all --report f.html").out
    chosen = rhfs.pareto_front(pair, "enumerate").by_provisions()
    (marked,) = (line for line in out.splitlines() if "chosen by provisions" in line)
    assert float(marked.split()[1]) == chosen.makespan
    assert rhfs.read_schedule("f.json", pair) == rhfs.read_schedule("f.xlsx", pair) == chosen
    assert [rhfs.read_schedule(f"all/{n}.json", pair).makespan for n in (1, 2)] == [2, 7]
    assert "new or empty" in command(f"{FRONT} --output-all all", code=2).err


def test_a_missed_cap_fails_but_keeps_the_nearest(command, pair):
    assert "the least is 2" in command(f"{FRONT} --max-makespan 1 -o f.csv", code=1).err
    assert rhfs.read_schedule("f.csv", pair).makespan == 2


def test_check_lists_each_violation_by_name(command, pair):
    Path("p.csv").write_text("job,stage,start,end\nB,S1,0,1\nA,S1,1,2\n")
    assert command("check pair.json p.csv --json").json["feasible"]
    Path("p.csv").write_text("job,stage,start,end\nA,S1,0,1\nB,S1,5,7\n")
    out = command("check pair.json p.csv", code=1).out
    assert "B at S1 has 4 for a setup that takes 5" in out
    assert "B at S1 runs for 2, but takes 1" in out
    values = command("check pair.json p.csv --json", code=1).json
    assert [each["rule"] for each in values["violations"]] == ["setup", "duration"]
    assert (values["makespan"], values["total_tardiness"]) == (7, 0)
    command("check pair.json p.csv --tolerance 1")


def test_a_rounded_schedule_passes_plots_and_continues(command):
    first = command(f"solve shop {QUICK} --json -o a.json").json
    rows = json.loads(Path("a.json").read_text())["operations"]
    lines = ["{job},{stage},{machine},{start:.1f},{end:.1f}\n".format(**row) for row in rows]
    Path("r.csv").write_text("job,stage,machine,start,end\n" + "".join(lines))
    assert "errors up to 0.1 were allowed" in command("check shop r.csv").out
    command("check shop r.csv --tolerance 0", code=1)
    again = command("solve shop --max-evaluations 1 --seed 9 --initial r.csv --json").json
    assert again["objective"] <= first["objective"]
    command("plot shop r.csv -o r.html")
    command("plot shop a.json -o a.html")
    assert Path("r.html").stat().st_size == Path("a.html").stat().st_size


def test_check_takes_no_overlap_for_rounding(command):
    rhfs.write(rhfs.Instance([1], [[20], [20.5]]), "two.json")
    Path("p.csv").write_text("job,stage,start,end\nJ1,S1,0,20\nJ2,S1,19,39\n")
    assert "J2 at S1 runs from 19 to 39" in command("check two.json p.csv", code=1).out
    assert "needs a feasible" in command("solve two.json --initial p.csv", code=2).err


def test_a_weighted_tardiness_is_called_so(command):
    rhfs.write(rhfs.Instance([1], [[5]], due=3, weight=4), "heavy.json")
    assert "Total tardiness  8, weighted\n" in command("solve heavy.json -o p.xlsx").out
    assert ["Total tardiness, weighted", 8, 8] in read_grids("p.xlsx")[0].rows


def test_no_output_calls_a_job_late_for_the_rounding_of_doubles(command):
    rhfs.write(rhfs.Instance([1, 1], [[0.1, 0.2]], due=0.3), "sum.json")
    out = command("solve sum.json -o p.xlsx --report p.html").out
    assert "Total tardiness  0\n" in out
    assert "Late jobs" not in out
    assert command("check sum.json p.xlsx --json").json["late_jobs"] == []
    assert "No job is late" in Path("p.html").read_text(encoding="utf-8")
    assert ["Late jobs", 0, ""] in read_grids("p.xlsx")[0].rows


def test_an_infeasible_initial_schedule_is_refused(command, pair):
    Path("p.csv").write_text("job,stage,start,end\nA,S1,0,1\n")
    assert "B at S1 is not scheduled" in command("solve pair.json --initial p.csv", code=2).err


def test_plot_draws_what_was_saved(command, pair):
    command(f"solve pair.json {QUICK} -o s.json")
    command(f"{FRONT} -o f.json")
    drawn = {"gantt": "Makespan", "convergence": "Weighted objective", "front": "Total tardiness"}
    for kind, label in drawn.items():
        command(f"plot pair.json {'f' if kind == 'front' else 's'}.json --kind {kind} -o a.svg")
        assert label in Path("a.svg").read_text(encoding="utf-8")
    assert "holds no front" in command("plot pair.json s.json --kind front -o b.png", code=2).err


def test_plot_shows_a_part(command):
    command(f"solve shop {QUICK} -o s.json")
    part = "--colour family --from 2027-03-01T09:00 --to 600 --stage welding --stage Painting"
    command(f"plot shop s.json {part} -o a.svg")
    drawn = Path("a.svg").read_text(encoding="utf-8")
    assert [word in drawn for word in ("Steel", "Welding", "Cutting")] == [True, True, False]
    assert "--to: expected" in command("plot shop s.json --to soon -o a.svg", code=2).err
    assert "has controls" in command("plot shop s.json --stage Cutting -o a.html", code=2).err


def test_an_export_is_planned_with_the_flags_that_its_notes_give(command):
    rows = "Order,Work center,Hours,Termin\nA,Saw,2,2027-03-01\nA,Mill,9.5,\nB,Mill,3,\n"
    Path("export.csv").write_text(rows)
    assert '--column "Termin=due"' in command(f"solve export.csv {QUICK}").out
    flags = "--column Termin=due --set due_time=17:00 --machines Mill=2 --start 2027-03-01T06:00"
    out = command(f"solve export.csv {flags} {QUICK} -o plan.xlsx").out
    assert "Saw (1), Mill (2)" in out
    assert "11 h 30 min (11.5 hours)" in out
    assert "A is late by 30 min; it did not wait" in out
    command(f"check export.csv plan.xlsx {flags}")
    assert "a name, = and a value" in command("solve export.csv --column Termin", code=2).err


def test_a_wide_gap_is_not_given_as_a_mark(command):
    assert "gap" not in command(f"solve shop {QUICK}").out
    assert command(f"solve shop {QUICK} --json").json["gap"] > 0.1


def test_generate_and_convert_lose_nothing(command):
    command("generate small --jobs 4 --stages 2 --passes 2 --machines 3 --seed 1 -o a.xlsx")
    command("convert a.xlsx tables")
    assert command("convert tables -o b.dat --to json --json").json["instance"]["jobs"] == 4
    assert rhfs.read("b.dat") == rhfs.generate(
        "small", jobs=4, stages=2, passes=2, machines=3, seed=1
    )
    assert "cannot hold" in command("convert a.xlsx c.txt", code=2).err
    assert not Path("c.txt").exists()


def test_info(command, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    values = command("info --json").json
    assert (values["version"], values["threads"]) == (rhfs.__version__, 1)
    assert values["instruction_set"] in values["available"]
    assert values["instruction_set"] in command("info").out
    assert command("--version").out == f"rhfs {rhfs.__version__}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve nowhere.json", "nowhere.json"),
        ("solve shop -o no/plan.csv", "there is no folder"),
        ("solve shop -o plan.doc", "must end in .json"),
        ("solve shop -o a.csv -o ./a.csv", "two outputs"),
        ("solve shop --report plan.xlsx", "must end in .html"),
        ("solve shop -o shop/jobs.csv", "would overwrite the input"),
        ("solve shop -o shop/Jobs.xlsx", "would overwrite the input"),
        ("solve pair.json -o shop/../pair.json", "would overwrite the input"),
        ("front pair.json -o pair.json", "would overwrite the input"),
        ("convert shop shop/", "would overwrite the input"),
        ("convert shop", "name one file"),
        ("solve shop --method best", "must be one of auto"),
        ("solve shop --max-it 3", "--max-it is for --method vns-pa"),
        ("solve shop --export a.lp", "needs --method mip"),
        ("solve shop --time-limit nan", "time_limit must be"),
        ("solve shop --seed x", "--seed"),
        ("solve shop --machines two", "--machines takes whole numbers"),
        ("front shop --method sa", "does not find fronts"),
        ("front shop --choose weight --max-makespan 3", "only one of"),
        ("front shop --makespan-weight 2", "from 0 to 1"),
        ("check shop pair.json", "not 'rhfs-schedule'"),
        ("generate huge -o a.json", "size must be one of"),
    ],
)
def test_bad_input_exits_2_before_any_search(command, pair, line, message):
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    ran = command(line, code=2)
    assert message in ran.err
    assert "Makespan" not in ran.out
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_a_missing_extra_is_reported_before_the_search(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    ran = command(f"solve shop {QUICK} -o a.json --report a.html", code=2)
    assert 'pip install "rhfs[plot]"' in ran.err
    assert not Path("a.json").exists()


def test_help_loads_no_heavy_library():
    loaded = run_python(
        """
        import sys
        from rhfs.cli import main
        main(["--help"])
        assert "numpy" not in sys.modules
        main(["solve", "--help"])
        heavy = "rich msgspec loky xlsxwriter python_calamine matplotlib highspy scipy".split()
        print([name for name in heavy if name in sys.modules])
        """
    )
    assert loaded.splitlines()[-1] == "[]"


@pytest.mark.parametrize("line", ["check", "generate small"])
def test_required_arguments_are_enforced(command, line):
    assert "Missing" in command(line, code=2).err
