"""Gather the measures of the speed suite into one table, each beside its target."""

import sys
from pathlib import Path

import pytest

# The suite shares modules with the scripts, which find them in their own folder.
sys.path.insert(0, str(Path(__file__).parent))

import common

MEASURES = pytest.StashKey[list]()


def pytest_addoption(parser):
    parser.addoption("--rounds", type=int, default=9, help="timed rounds of each measure")
    parser.addoption("--data", type=Path, help="the folder that holds large/")


@pytest.fixture
def rounds(request):
    return request.config.getoption("rounds")


@pytest.fixture
def report(request):
    """Add a row to the table. A missed target fails no test: it depends on the machine."""
    return lambda *row: request.config.stash.setdefault(MEASURES, []).append(row)


def pytest_terminal_summary(config):
    if MEASURES in config.stash:
        common.print_targets(config.stash[MEASURES])
