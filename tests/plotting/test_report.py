import json
import sys
from html.parser import HTMLParser

import numpy as np
import pytest

import rhfs
from rhfs.plotting import write_report


class Page(HTMLParser):
    """A report's elements, its text, and the data that its script draws."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.texts, self.scripts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "|".join(self.texts)
        self.data = json.loads(self.scripts[0], parse_constant=pytest.fail)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip() and self.lasttag != "style":
            (self.scripts if self.lasttag == "script" else self.texts).append(data)


@pytest.fixture
def report(tmp_path):
    def written(*arguments, **options):
        write_report(*arguments, tmp_path / "plan.html", **options)
        return Page(tmp_path / "plan.html")

    return written


def test_figures_and_tables_match_a_schedule_worked_by_hand(schedule, report):
    text = report(schedule).text
    assert "Makespan|16 h" in text
    assert "Late jobs|1 of 2" in text
    assert "Bottleneck|Saw|busy for 69%" in text
    # Ash waits from 7 to 11 for the saw, and Elm from 0 to 3.
    assert "Most at|Ash|16|12|4 h|4 h (25%)|Saw|Elm|10|10|3 h (30%)|Saw|Utilisation" in text
    assert "Saw|69%|19%|69%|Sand|25%|9%|50%, 0%" in text
    assert not any(word in text for word in ("Not feasible", "Front", "Search", "assumed"))


def test_the_chart_gets_every_operation_by_row_and_time(schedule, report):
    data = report(schedule).data
    assert data["operations"]["row"] == [0, 0, 0, 1, 1, 1]
    assert data["operations"]["start"] == [1, 4, 12, 4, 9, 15]
    assert data["operations"]["job"] == [0, 1, 0, 0, 1, 0]
    assert data["late"] == {"0": 4}


def test_a_start_gives_clock_times(dated, report):
    page = report(dated)
    assert "Ash|Tue 02 Mar 2027, 10:00|Tue 02 Mar 2027, 06:00|4 h" in page.text
    assert (page.data["start"], page.data["unitMs"]) == ("2027-03-01T18:00:00.000", 3_600_000)


def test_nothing_is_loaded_from_elsewhere(schedule, report):
    page = report(schedule)
    links = [attrs[key] for _, attrs in page.elements for key in ("src", "href") if key in attrs]
    assert links == ["data:,"]
    (policy,) = (attrs["content"] for _, attrs in page.elements if "http-equiv" in attrs)
    assert policy.startswith("default-src 'none'")
    assert "plotly.js v" in page.scripts[1][:100]


def test_names_stay_text(awkward, report):
    page, names = report(awkward), list(awkward.instance.job_names)
    tags = [tag for tag, _ in page.elements]
    assert (tags.count("script"), tags.count("b")) == (3, 0)
    assert page.data["jobs"] == page.data["rows"] == names
    assert page.texts.count(awkward.instance.name) == 2
    assert [page.texts.count(name) for name in names] == [
        10,
        *[2] * 7,
    ]  # The first stage holds all up.


def test_a_result_and_a_front_add_their_sections(schedule, report):
    result = rhfs.solve(schedule.instance, "enumerate", threads=1)
    assert f"total tardiness, is {result.objective:g}." in report(result).text
    page = report(schedule, front=[[20, 0], [16, 4], [21, 9]])
    assert "1 (this schedule)|16 h|4 h|2|20 h|0 min" in page.text
    assert page.data["front"] == [[16, 20], [4, 0]]
    assert "The front has one point" in report(schedule, front=rhfs.Front([schedule])).text


def test_violations_come_first(infeasible, report):
    text = report(infeasible).text
    assert "Not feasible: 1 violation|Ash at Sand (pass 1) cannot use machine 5|Makespan" in text


def test_extreme_schedules_are_reported(extreme, report):
    page = report(extreme)
    assert len(page.data["operations"]["job"]) == len(extreme.operations)
    assert page.data["span"][0] < page.data["span"][1]
    assert ("No job has a due date." in page.text) == np.isnan(extreme.instance.due).all()


def test_all_jobs_are_listed(report):
    instance = rhfs.Instance([1], np.ones((1200, 1)), due=600)
    page = report(rhfs.decode(instance, range(1200)))
    assert sum("data-job" in attrs for _, attrs in page.elements) == 1200


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
def test_notes_and_own_columns_reach_the_reader(report):
    shop = rhfs.from_tables([{"job": "A", "Customer": "<b>Acme", "Saw": 1}], machines=1)
    text = report(rhfs.decode(shop, [0])).text
    assert "What was assumed|jobs: ignored columns: 'Customer'" in text
    assert "Customer|A|1|<b>Acme" in text


def test_faults_are_named_and_write_nothing(schedule, tmp_path, monkeypatch):
    with pytest.raises(rhfs.InputError, match="must be a Schedule or a Result, not Instance"):
        write_report(schedule.instance, tmp_path / "plan.html")
    with pytest.raises(rhfs.InputError, match="there is no folder"):
        write_report(schedule, tmp_path / "absent" / "plan.html")
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(ImportError, match=r'pip install "rhfs\[plot\]"'):
        write_report(schedule, tmp_path / "plan.html")
    assert not list(tmp_path.iterdir())
