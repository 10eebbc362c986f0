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


@dataclass(frozen=True)
class Both(Own):
    search_front = Own.search


def test_evaluate_counts_offers_and_ends_the_method_within_its_budget():
    def endless(run):
        assert (run.instance, run.objective) == (SHOP, rhfs.Objective(0.5, 0.5))
        assert (run.seed, run.threads, run.fraction) == (7, 1, 0)
        assert run.evaluate([[0], [1]]).tolist() == [[2, 1], [3, 2]]
        assert run.best_objective == float("inf")  # Neither is a whole permutation.
        while True:
            run.evaluate([[1, 0], [1, 0], [0, 1]])

    result = rhfs.solve(SHOP, Own(endless), max_evaluations=10, seed=7, threads=1)
    assert (result.evaluations, result.stop_reason) == (10, "max_evaluations")
    assert (result.permutation.tolist(), result.objective) == ([0, 1], 5)


def test_a_first_answer_may_overrun_the_budget():
    def build(run):
        for sequence in ([0], [1], [1, 0], [0, 1]):
            run.evaluate([sequence])

    result = rhfs.solve(SHOP, Own(build), max_evaluations=1)
    assert (result.evaluations, result.stop_reason) == (3, "overran")


def test_a_front_is_made_of_what_is_evaluated_and_offered():
    shop = rhfs.Instance(
        [1], [[1], [1], [1]], setup=[[0, 0, 9], [3, 0, 0], [1, 1, 0]], due=[9, 9, 1]
    )

    def search(run):
        run.evaluate([[0, 2, 1], [0, 1, 2]])
        run.offer(rhfs.decode(shop, [2, 0, 1]))
        run.offer(rhfs.decode(shop, [2, 1, 0]))

    assert rhfs.pareto_front(shop, Both(search)).points.tolist() == [[3, 2], [4, 0]]
    with pytest.raises(rhfs.InputError, match="gave an infeasible schedule"):
        rhfs.pareto_front(SHOP, Both(offer_squeezed))
    with pytest.raises(rhfs.InputError, match="without offering"):
        rhfs.pareto_front(SHOP, Both(lambda _: None))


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
