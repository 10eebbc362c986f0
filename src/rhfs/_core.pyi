from collections.abc import Callable
from typing import TypedDict, TypeVar, TypeVarTuple

import numpy as np
from numpy.typing import NDArray

from rhfs.instance import Instance

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")

class Point(TypedDict):
    makespan: float
    tardiness: float

class Preferences(TypedDict):
    makespan_weight: float
    lowest_angle: float
    highest_angle: float
    counted: int

OPENMP: bool
BUILT: tuple[str, ...]
AVAILABLE: tuple[str, ...]
INSTRUCTION_SET: str
LANES: int

class Shop:
    def __init__(self, instance: Instance) -> None: ...

class Evaluator:
    def __init__(self, shop: Shop, threads: int) -> None: ...
    def evaluate(self, permutations: NDArray[np.int32]) -> NDArray[np.float64]: ...
    def plan(self, permutation: NDArray[np.int32]) -> NDArray[np.int32]: ...

class VnsSearch(Evaluator):
    iteration: int
    ideal: Point
    def __init__(
        self,
        shop: Shop,
        threads: int,
        initial: NDArray[np.int32],
        seed: int,
        preferences: Preferences,
        threshold: int,
        neighbours: int,
        max_it: int,
    ) -> None: ...
    def advance(self, allowed: int) -> int: ...
    def finish(self) -> None: ...
    def history(self) -> NDArray[np.float64]: ...
    def front(self) -> tuple[NDArray[np.float64], NDArray[np.int32]]: ...

class Enumeration(Evaluator):
    def advance(self, count: int) -> int: ...
    def front(self) -> tuple[NDArray[np.float64], NDArray[np.int32]]: ...

def time_plan(shop: Shop, plan: NDArray[np.int32]) -> NDArray[np.float64]: ...
def neighbour(
    permutation: NDArray[np.int32], move: int, seed: int, number: int
) -> NDArray[np.int32]: ...
def provisions(candidate: Point, current: Point, ideal: Point, preferences: Preferences) -> int: ...
def count_wins(
    pairs: NDArray[np.float64], ideal: Point, preferences: Preferences
) -> NDArray[np.intp]: ...
def parallel(function: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result: ...
