import json

import pytest

from rhfs.cli import main

STUDY = """
instances = [{ generate = "small", jobs = 15, stages = 2 }]
methods = ["vns-pa", "enumerate"]
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_a_study(tmp_path, monkeypatch):
    (tmp_path / "mine.toml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)


def test_a_study_with_a_failed_run(tmp_path, capsys):
    assert main(["experiment", "mine.toml", "--workers", "1"]) == 0
    printed = capsys.readouterr()
    assert (tmp_path / "mine-results" / "summary.md").read_text() in printed.out
    assert "1 run failed" in printed.err

    assert main(["experiment", "mine.toml", "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert (again["runs"], again["made"], again["failed"]) == (2, 0, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.toml"], "absent.toml: cannot read"),
        (["mine.toml", "--quick"], "--quick is for the paper"),
        (["mine.toml", "--workers", "0"], "workers must be at least 1"),
        (["mine.toml", "--scheduler", ""], "scheduler must be an address"),
        (["mine.toml", "-o", "mine.toml"], "cannot make a results folder"),
    ],
)
def test_bad_arguments(arguments, message, capsys):
    assert main(["experiment", *arguments]) == 2
    assert message in capsys.readouterr().err
