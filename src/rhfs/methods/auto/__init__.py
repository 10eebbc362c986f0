"""The default method: a tuned dispatch rule, then searches over several representations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NoReturn

from rhfs.methods.auto.engine import Engine
from rhfs.methods.auto.strategy import minimise
from rhfs.methods.auto.tradeoff import FrontEngine, trade_off
from rhfs.methods.run import Finished, Run
from rhfs.model import features
from rhfs.model.features import Support
from rhfs.model.instance import Instance

AUTO = Support("auto", features.TIMED)


@dataclass(frozen=True)
class Auto:
    """`method="auto"`. It has no parameters: all that it needs comes from the data and budget."""

    name: ClassVar[str] = "auto"

    def search(self, run: Run) -> str:
        return until_finished(run, lambda: minimise(Engine(run)))

    def search_front(self, run: Run) -> str:
        return until_finished(run, lambda: trade_off(FrontEngine(run)))


def default_time_limit(instance: Instance) -> float:
    """0.2 s for a toy, 2 s for 100 operations, and 30 s from 1,500 on."""
    return min(max(round(instance.num_operations / 50, 1), 0.2), 30.0)


def until_finished(run: Run, search: Callable[[], NoReturn]) -> str:
    AUTO.require(run.work, cure="leave that out")
    if run.time_limit is None and run.max_evaluations is None:
        run.time_limit = default_time_limit(run.instance)
    try:
        search()
    except Finished as finished:
        return finished.reason
