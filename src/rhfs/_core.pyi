from collections.abc import Callable
from typing import Any, TypedDict, TypeVar, TypeVarTuple

import numpy as np
from numpy.typing import NDArray

from rhfs._native.shop.layout import TimedRows
from rhfs.model.objective import Weights
from rhfs.model.work import Work

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

class Point(TypedDict):
    makespan: float
    criterion: float

class Preferences(TypedDict):
    weights: Weights
    floor: float
    lowest_angle: float
    highest_angle: float
    counted: int
    ties: bool

class Setting(TypedDict):
    weights: Weights
    goal: float
    collect: bool
    seed: int
    number: int

class Cooling(TypedDict):
    temperature: float
    first_uphill: float
    last_uphill: float
    softness: float

class Sweeping(TypedDict):
    first_width: float
    last_width: float
    noise: float

class Team(TypedDict):
    threads: int
    spans: int
    sweeps: int
    slack: float
    meetings: int
    first_meeting: float

_Floats = NDArray[np.float32]
_Doubles = NDArray[np.float64]
_Ints = NDArray[np.int32]

OPENMP: bool
BUILT: tuple[str, ...]
AVAILABLE: tuple[str, ...]
INSTRUCTION_SET: str
LANES: int
THREAD_GRAIN: int
SWEEP_EVALUATIONS: int

class Shop:
    work: Work
    def __init__(self, work: Work) -> None: ...

class Grid(Shop):
    def __init__(self, base: Shop) -> None: ...

class Evaluator:
    turns: int
    gathers: bool
    def __init__(self, shop: Grid, threads: int) -> None: ...
    def evaluate(self, sequences: _Ints, completions: _Doubles | None = None) -> _Doubles: ...
    def plan(self, permutation: _Ints) -> _Ints: ...

class VnsSearch(Evaluator):
    iteration: int
    ideal: Point
    def __init__(
        self,
        shop: Grid,
        threads: int,
        initial: _Ints,
        seed: int,
        preferences: Preferences,
        threshold: int,
        neighbours: int,
        max_it: int,
        own_scores: Callable[[_Doubles, _Doubles, _Doubles], _Ints] | None = None,
    ) -> None: ...
    def advance(self, allowed: int) -> int: ...
    def finish(self) -> None: ...
    def history(self) -> NDArray[np.float64]: ...
    def front(self) -> tuple[NDArray[np.float64], _Ints]: ...

class Enumeration(Evaluator):
    def advance(self, count: int) -> int: ...
    def front(self) -> tuple[NDArray[np.float64], _Ints]: ...

class SearchShop:
    def __init__(self, work: Work) -> None: ...

class SearchGrid(SearchShop):
    def __init__(self, base: SearchShop, unlimited: NDArray[np.bool_] | None = None) -> None: ...

class OldOrder:
    def __init__(
        self, shop: SearchShop, machine: _Ints, before: _Ints, price: float, most: float
    ) -> None: ...
    def charge_of(self, plan: _Ints) -> float: ...
    def changes(self, plan: _Ints) -> int: ...

class Chain:
    best_cost: float
    evaluations: int
    step_evaluations: int
    progress: float
    finished: bool
    def allow(self, evaluations: int, seconds: float) -> None: ...
    def best_state(self) -> _Ints: ...
    def front(self) -> tuple[NDArray[np.float64], _Ints]: ...
    def plan(self, state: _Ints) -> _Ints: ...

class LayeredChain(Chain):
    def __init__(
        self, shop: SearchGrid, setting: Setting, cooling: Cooling, order: _Ints
    ) -> None: ...

class Workload:
    def __init__(
        self,
        traits: _Floats,
        due: _Floats,
        log_weight: _Floats,
        by_release: _Ints,
        typical_time: float,
        horizon: float,
        queueing: object,
    ) -> None: ...

class Dispatcher:
    def __init__(self, shop: SearchShop, workload: Workload) -> None: ...
    def plan(self, rule: _Floats) -> _Ints: ...

class RuleChain(Chain):
    kept: float
    speed_up: float
    def __init__(
        self,
        shop: SearchShop,
        setting: Setting,
        state: _Ints,
        workload: Workload,
        starts: _Floats,
        spread: _Floats,
        remembered: int,
    ) -> None: ...
    def best_rule(self) -> _Floats: ...

class Keyings:
    def __init__(self, keyings: NDArray[np.void], stages: NDArray[np.void], slots: int) -> None: ...

class BookingDispatcher:
    def __init__(self, shop: SearchShop, workload: Workload, shared: Keyings) -> None: ...
    def plan(self, rule: _Floats) -> _Ints: ...

class BookingChain(Chain):
    def __init__(
        self,
        shop: SearchShop,
        setting: Setting,
        state: _Ints,
        workload: Workload,
        keyings: Keyings,
        starts: _Floats,
        spread: _Floats,
        remembered: int,
    ) -> None: ...

class LoadChain(Chain):
    def __init__(
        self,
        shop: SearchShop,
        setting: Setting,
        cooling: Cooling,
        typical_time: float,
        rate: float,
        state: _Ints,
        old: OldOrder | None = None,
    ) -> None: ...

class LineChain(Chain):
    def __init__(
        self, shop: SearchShop, setting: Setting, order: _Ints, times: _Floats, temperature: float
    ) -> None: ...

class SequenceChain(Chain):
    def __init__(
        self, shop: SearchShop, setting: Setting, order: _Ints, typical_setup: float
    ) -> None: ...

class SegmentChain(Chain):
    def __init__(
        self, shop: SearchGrid, setting: Setting, cooling: Cooling, state: _Ints, table: _Ints
    ) -> None: ...

class PlanChain(Chain):
    def __init__(
        self, shop: SearchShop, setting: Setting, cooling: Cooling, state: _Ints
    ) -> None: ...

class LocalSearchChain(Chain):
    def __init__(
        self, shop: SearchShop, setting: Setting, sweeping: Sweeping, state: _Ints
    ) -> None: ...
    def charge_for(self, old: OldOrder, aim: float) -> None: ...

class SpanChain(Chain):
    def __init__(
        self,
        shop: SearchShop,
        setting: Setting,
        sweepings: list[Sweeping],
        team: Team,
        states: _Ints,
    ) -> None: ...

class MendChain(Chain):
    def __init__(
        self, old: OldOrder, setting: Setting, cooling: Cooling, typical_time: float, state: _Ints
    ) -> None: ...

class TabuChain(Chain):
    def __init__(
        self, shop: SearchShop, setting: Setting, state: _Ints, typical_time: float
    ) -> None: ...

class Line:
    def __init__(self, shop: SearchShop, typical_time: float, typical_slope: float) -> None: ...

class BeamChain(Chain):
    def __init__(
        self, line: Line, setting: Setting, order: _Ints, guides: _Floats, spread: _Floats
    ) -> None: ...

class InsertionChain(Chain):
    def __init__(self, line: Line, setting: Setting, order: _Ints, hottest: float) -> None: ...

def plan_layers(shop: SearchGrid, order: _Ints) -> _Ints: ...
def plan_segments(shop: SearchGrid, table: _Ints, order: _Ints) -> _Ints: ...
def run_chains(chains: list[Chain], seconds: float, until: float = 1) -> None: ...
def meet(chains: list[Chain], islands: int = 1) -> None: ...
def time_search_plan(shop: SearchShop, plan: _Ints) -> TimedRows: ...
def time_plan(shop: Shop, plan: _Ints, not_before: _Doubles | None = None) -> TimedRows: ...
def time_each(shop: Shop, plan: _Ints, ends: _Doubles) -> _Doubles: ...
def rebook(shop: Shop, wished: _Ints, times: _Doubles, loyalty: float) -> _Ints: ...
def neighbours(permutation: _Ints, moves: bytes, seed: int, first: int, count: int) -> _Ints: ...
def provisions(triples: _Doubles, preferences: Preferences) -> _Ints: ...
def count_wins(
    pairs: _Doubles, ideal: Point, preferences: Preferences, more: _Ints | None = None
) -> NDArray[np.intp]: ...
def first_stray(times: NDArray[Any], first: int, unit: float, tolerance: float) -> int: ...
def least_from_others(
    setups: NDArray[Any], rows: NDArray[np.intp], own_row: _Ints
) -> NDArray[Any]: ...
def longest_rising(values: NDArray[np.intp]) -> NDArray[np.bool_]: ...
def running(values: _Doubles, job: _Ints, maximum: bool = False) -> _Doubles: ...
def time_alone(
    job: _Ints,
    stage: _Ints,
    wait: _Doubles,
    release: _Doubles,
    hours: list[Any],
    free: _Doubles,
    length: _Doubles,
) -> tuple[_Doubles, _Doubles]: ...
def parallel(function: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result: ...
