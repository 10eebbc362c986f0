"""A method of the user's is not taken at its word."""

import sys
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import cloudpickle
import pytest

import rhfs
from rhfs.experiments import Budget, Study, run_study

SHOP = rhfs.Instance([1], [[2], [3]], due=1)


@dataclass(frozen=True)
class Own:
    name: ClassVar[str] = "own"
    does: Any

    def search(self, run):
        self.does(run)
        return "done"


def offer_squeezed(run):
    rows = rhfs.decode(SHOP, [0, 1]).operations.copy()
    rows["end"] -= 1
    run.offer(rhfs.Schedule(SHOP, rows))


@pytest.mark.parametrize(
    ("does", "message"),
    [
        (lambda _: None, "method 'own' ended without offering a schedule"),
        (offer_squeezed, "method 'own' gave an infeasible schedule: J1 at S1 runs for 1"),
        (lambda run: run.offer(rhfs.decode(SHOP.replace(due=9), [0, 1])), "of another Instance"),
        (lambda run: run.offer([0, 1]), "must be an rhfs.Schedule, not list"),
    ],
)
def test_a_wrong_answer_is_an_error(does, message):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.solve(SHOP, Own(does))


def test_a_bound_above_the_objective_is_no_proof():
    def boast(run):
        run.offer(rhfs.decode(SHOP, [1, 0]))
        run.lower_bound = 99

    with pytest.raises(RuntimeError, match="the lower bound 99 is invalid"):
        rhfs.solve(SHOP, Own(boast))


CELL = """
import rhfs

def order():
    return {order}

class Typed:
    name = "typed"

    def search(self, run):
        run.offer(rhfs.decode(run.instance, order()))
        run.evaluations = {evaluations}
        return "done"
"""


def test_an_edit_in_a_notebook_is_run_again_and_an_overrun_is_marked(tmp_path, monkeypatch):
    def study(**values):
        monkeypatch.setitem(sys.modules, "notebook", notebook := ModuleType("notebook"))
        exec(CELL.format(**values), vars(notebook))
        cloudpickle.register_pickle_by_value(notebook)
        methods = {"typed": notebook.Typed()}
        return run_study(Study([SHOP], methods, budgets=[Budget(max_evaluations=5)]), tmp_path)

    assert [study(order=[0, 1], evaluations=5).made for _ in range(2)] == [1, 0]
    edited = study(order=[1, 0], evaluations=5)
    assert (edited.made, edited.runs[0].total_tardiness, edited.runs[0].stop_reason) == (
        1,
        6,
        "done",
    )
    assert "their budget: 1 run of typed" in study(order=[1, 0], evaluations=6).summary
