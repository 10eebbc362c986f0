import dataclasses
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import rhfs
from rhfs.plotting import plot_convergence, plot_front, plot_gantt, save_figure
from rhfs.plotting._marks import short_names

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # Lost glyphs, collapsed layouts.


def drawn(ax, folder):
    """Every piece of text that reaches the page."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_figure(ax, folder / "figure.svg")
    return [each.text for each in ElementTree.parse(folder / "figure.svg").iterfind(".//{*}text")]


def bars(ax, label):
    """The start, end and row of each bar with this label."""
    (collection,) = (each for each in ax.collections if each.get_label() == label)
    boxes = (path.get_extents() for path in collection.get_paths())
    return sorted((box.x0, box.x1, round((box.y0 + box.y1) / 2)) for box in boxes)


def test_gantt_shows_passes_setups_and_late_jobs(schedule):
    ax = plot_gantt(schedule, colour="pass")
    assert bars(ax, "Pass 1") == [(1, 3, 0), (4, 7, 1), (4, 8, 0), (9, 10, 1)]
    assert bars(ax, "Pass 2") == [(12, 14, 0), (15, 16, 1)]
    assert [bar[0] for bar in bars(ax, "Setup")] == [0, 3, 3, 8, 11, 14]
    assert bars(ax, "Late job") == [(1, 3, 0), (4, 7, 1), (12, 14, 0), (15, 16, 1)]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Saw", "Sand #1", "Sand #2"]
    assert ax.get_title("left") == ("Joinery\nMakespan 16 h, total tardiness 4 h, 1 of 2 late")


def test_colours_go_by_job_until_there_are_too_many():
    def keys(jobs, **arguments):
        shop = rhfs.Instance([1], np.ones((jobs, 2, 1)), **arguments)
        legend = plot_gantt(rhfs.decode(shop, range(jobs))).get_legend()
        return [text.get_text() for text in legend.get_texts()] if legend else []

    assert keys(2) == ["J1", "J2"]
    assert keys(30, family=np.arange(30) % 2) == ["F1", "F2"]
    assert keys(30) == []  # The fills repeat, so the labels tell.
    assert keys(101) == ["Pass 1", "Pass 2"]


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["WO-2027-1000", "WO-2027-1019", "Rush"], ["1000", "1019", "Rush"]),
        (["ORDER0000017", "ORDER0000230"], ["017", "230"]),
        (["Acme bracket, left hand", "Acme flange, left hand"], ["bracket", "flange"]),
        (
            ["Front fork, steel", "Front fork, carbon", "Rear fork, steel"],
            ["FrFoSt", "FrFoCa", "ReFoSt"],
        ),
        (["Commuter bike", "Commuter"], ["bike", "Commuter"]),
    ],
)
def test_short_labels_tell_jobs_apart(names, labels):
    assert short_names(names) == labels


def test_long_names_are_shortened_on_narrow_bars(tmp_path):
    names = [f"WO-2027-{1000 + job}" for job in range(30)]
    shop = rhfs.Instance([1], np.ones((30, 1)), job_names=names)
    texts = drawn(plot_gantt(rhfs.decode(shop, range(30))), tmp_path)
    assert {name[-4:] for name in names} <= set(texts)


def test_due_dates_are_marked(schedule):
    (marks,) = (each for each in plot_gantt(schedule).collections if each.get_label() == "Due")
    assert sorted(marks.get_offsets()[:, 0]) == [10, 12]


def test_a_window_and_some_stages(dated):
    ax = plot_gantt(dated, window=(8, "2027-03-02 05:00"), stages=["sand"])
    assert ax.get_xlim() == (8, 11)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Sand #1", "Sand #2"]
    assert bars(ax, "Elm") == [(9, 10, 0)]
    assert plot_gantt(dated, window=(None, "2027-03-01")).get_xlim()[1] == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"colour": "red"}, "colour must be"),
        ({"window": (5, 5)}, "must end after it begins"),
        ({"window": 5}, "a pair of times"),
        ({"stages": ["Oven"]}, "unknown stage 'Oven'"),
        ({"stages": []}, "at least one"),
    ],
)
def test_a_bad_view_is_named(schedule, arguments, message):
    with pytest.raises(rhfs.InputError, match=message):
        plot_gantt(schedule, **arguments)


def test_a_rounding_error_is_not_lateness():
    schedule = rhfs.decode(rhfs.Instance([1, 1], [[0.1, 0.2]], due=0.3), [0])
    assert schedule.total_tardiness > 0
    assert plot_gantt(schedule).get_title("left") == "Makespan 0.3, no job late"


def test_names_follow_the_zoom(schedule, tmp_path):
    undated = rhfs.Schedule(schedule.instance.replace(due=None), schedule.operations)
    ax = plot_gantt(undated, colour="pass")
    for limits, counts in [((0, 16), (4, 2)), ((0, 5000), (0, 0)), ((7.2, 7.8), (0, 1))]:
        ax.set_xlim(limits)
        texts = drawn(ax, tmp_path)
        assert (texts.count("Ash"), texts.count("Elm")) == counts


def test_clock_times_label_the_axis(dated):
    ax = plot_gantt(dated)
    labels = dict(zip(ax.get_xticks(), (t.get_text() for t in ax.get_xticklabels()), strict=True))
    assert labels[0] == "18:00\nMon 01 Mar"
    assert labels[6] == "00:00\nTue 02 Mar"
    assert labels[12] == "06:00"
    ax.set_xlim(0, 24 * 40)
    assert ax.get_xticklabels()[0].get_text() == "Mon 08 Mar\n2027"


def test_names_are_drawn_as_typed(awkward, tmp_path):
    texts = drawn(plot_gantt(awkward), tmp_path)
    assert awkward.instance.name in texts
    for name in awkward.instance.job_names:
        assert texts.count(name) >= 2  # As a stage and in the legend.
    assert texts.count("[bold]$x$") >= 10  # And on its eight bars.


def test_a_name_gets_a_font_that_has_its_script(tmp_path):
    name = "\N{CIRCLED LATIN CAPITAL LETTER A}"  # In Matplotlib's STIX, but not in DejaVu Sans.
    ax = plot_gantt(rhfs.decode(rhfs.Instance([1], [[1]], job_names=[name]), [0]))
    save_figure(ax, tmp_path / "figure.png")
    assert len(ax.texts[0].get_fontfamily()) == 2


def test_an_infeasible_schedule_is_drawn_and_flagged(infeasible):
    ax = plot_gantt(infeasible)
    assert ax.get_title("left").endswith("NOT FEASIBLE: 1 violation")
    assert ax.get_yticklabels()[3].get_text() == "Sand #5 (no such machine)"
    assert (4, 7, 3) in bars(ax, "Ash")


def test_an_operation_of_no_length_is_marked():
    ax = plot_gantt(rhfs.decode(rhfs.Instance([1, 1], [[2, 0]]), [0]))
    assert ax.collections[-1].get_offsets().tolist() == [[2, 1]]
    assert ax.get_legend().get_texts()[-1].get_text() == "Takes no time"


def test_extreme_schedules_are_drawn(extreme, tmp_path):
    assert any(text.startswith("Makespan") for text in drawn(plot_gantt(extreme), tmp_path))


def test_front_joins_the_non_dominated_points():
    best, rest = plot_front([[5, 1], [3, 4], [4, 4], [3, 4], [3, 6]]).lines
    assert best.get_xydata().tolist() == [[3, 4], [5, 1]]
    assert rest.get_xydata().tolist() == [[3, 6], [4, 4]]


def test_a_front_of_one_point_gives_its_values(schedule, tmp_path):
    assert {"Makespan 16", "Total tardiness 4", "Makespan (hours)"} <= set(
        drawn(plot_front(rhfs.Front([schedule])), tmp_path)
    )


def test_convergence_runs_to_the_end_of_the_search(schedule):
    result = rhfs.solve(schedule.instance, "enumerate", threads=1)
    course, bound = plot_convergence(result).lines
    assert course.get_xydata()[-1].tolist() == [result.runtime, result.objective]
    assert bound.get_ydata()[0] == result.lower_bound
    (course,) = plot_convergence(result.trace).lines
    assert course.get_ydata()[:-1].tolist() == result.trace["objective"].tolist()


def test_a_distant_bound_does_not_flatten_the_search(schedule):
    result = rhfs.solve(schedule.instance, "enumerate", threads=1)
    trace = np.array([(0, 101), (1, 100)], [("elapsed", float), ("objective", float)])
    ax = plot_convergence(dataclasses.replace(result, trace=trace, lower_bound=5))
    assert ax.get_ylim()[0] > 99
    assert ax.get_legend().get_texts()[1].get_text() == "Lower bound: 5 (below the chart)"


def test_figures_draw_on_the_given_axes(schedule):
    result = rhfs.solve(schedule.instance, "enumerate", threads=1)
    first, second, third = Figure().subplots(3)
    assert plot_gantt(result, ax=first) is first
    assert plot_front(result.archive, ax=second) is second
    assert plot_convergence(result, ax=third) is third
    assert all(ax.has_data() for ax in (first, second, third))


@pytest.mark.parametrize(
    ("plot", "argument", "message"),
    [
        (plot_gantt, "plan.csv", "must be a Schedule or a Result, not str"),
        (plot_front, [1, 2], r"its shape is \(2,\)"),
        (plot_front, np.empty((0, 2)), "at least one row"),
        (plot_front, [[1, np.nan]], r"front\[0, 1\] is nan"),
        (plot_convergence, np.ones(3), "a Result or its trace"),
        (plot_convergence, np.empty(0, [("elapsed", float), ("objective", float)]), "empty"),
        (lambda ax: plot_front([[1, 2]], ax=ax), Figure(), "one Matplotlib Axes, not Figure"),
    ],
)
def test_bad_arguments_are_named(plot, argument, message):
    with pytest.raises(rhfs.InputError, match=message):
        plot(argument)


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_gives_the_format(name, magic, tmp_path):
    save_figure(plot_front([[1, 2]]), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "front.png"
    path.write_text("old")
    ax = plot_front([[1, 2]])
    with pytest.raises(rhfs.InputError, match=r"must end in \.png"):
        save_figure(ax, tmp_path / "front.doc")
    ax.set_title(r"$\nope$")
    with pytest.raises(ValueError, match="nope"):
        save_figure(ax, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_matplotlib_is_loaded_late_and_left_as_it_was(tmp_path):
    program = """
import sys, rhfs
from rhfs.plotting import plot_gantt, save_figure
assert not {"matplotlib", "plotly"} & set(sys.modules)
import matplotlib
before = list(dict.items(matplotlib.rcParams))
save_figure(plot_gantt(rhfs.decode(rhfs.Instance([1], [[1]]), [0])), "gantt.png")
assert list(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_a_missing_extra_gives_the_command(schedule, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r'pip install "rhfs\[plot\]"'):
        plot_gantt(schedule)
