"""What an instance holds. The modules that check one while it is made take this."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs.model.plant import Downtime, Fact, MachineState, Shift


@dataclass(frozen=True, init=False, repr=False, eq=False)
class InstanceData:
    """The fields of an `Instance`, which describes them."""

    machines: NDArray[np.int32]
    processing: NDArray[np.float64]
    setup: NDArray[Any]
    initial_setup: NDArray[Any]
    due: NDArray[np.float64]
    release: NDArray[np.float64]
    weight: NDArray[np.float64]
    family: NDArray[np.int32]
    learning_index: float
    anticipatory: bool
    reset_each_pass: bool
    name: str
    job_names: tuple[str, ...]
    stage_names: tuple[str, ...]
    family_names: tuple[str, ...]
    start: datetime | None
    time_unit: str | None
    time_zone: str | None
    shifts: tuple[Shift, ...]
    downtime: tuple[Downtime, ...]
    interruptible: NDArray[np.bool_]
    wait: NDArray[np.float64]
    machine_names: tuple[tuple[str, ...], ...]
    machine_states: tuple[MachineState, ...]
    progress: tuple[Fact, ...]
    now: float | None

    @property
    def num_jobs(self) -> int:
        return len(self.job_names)

    @property
    def num_passes(self) -> int:
        return int(self.processing.shape[1])

    @property
    def num_stages(self) -> int:
        return len(self.stage_names)

    @property
    def num_families(self) -> int:
        return len(self.family_names)

    @cached_property
    def num_operations(self) -> int:
        """How many operations are not skipped."""
        return int(self.visits.sum())

    @cached_property
    def visits(self) -> NDArray[np.bool_]:
        """[job, pass, stage]: whether the operation exists."""
        return valid.frozen(visits_of(self.processing))

    def processing_time(
        self, job: ArrayLike, pass_: ArrayLike, stage: ArrayLike, machine: ArrayLike
    ) -> NDArray[np.float64]:
        """Nominal times, NaN where skipped or barred. The indices broadcast."""
        shape = (*self.processing.shape[:3], self.machines.max())
        table = np.broadcast_to(self.processing.reshape(*shape[:3], -1), shape)
        indices = {"job": job, "pass_": pass_, "stage": stage, "machine": machine}
        return np.asarray(table[valid.as_subscripts(indices, shape)])

    def setup_time(
        self, pass_: ArrayLike, stage: ArrayLike, previous: ArrayLike, job: ArrayLike
    ) -> NDArray[np.float64]:
        """Nominal setups between jobs; `previous` -1 gives the initial one. Indices broadcast."""
        indices = {"pass_": pass_, "stage": stage, "previous": previous, "job": job}
        sizes = (self.num_passes, self.num_stages, self.num_jobs, self.num_jobs)
        pass_, stage, previous, job = valid.as_subscripts(indices, sizes)
        before = np.where(previous < 0, -1, self.family[previous])
        return setup_between(self, pass_, stage, before, self.family[job])


def setup_between(
    shop: Any, pass_: Any, stage: Any, before: Any, after: Any
) -> NDArray[np.float64]:
    """Nominal setups between families, in an `Instance` or a `Work`; -1 is no family before."""
    shape = (shop.num_passes, shop.num_stages, shop.num_families, shop.num_families)
    between = np.broadcast_to(shop.setup, shape)[pass_, stage, before, after]
    first = np.broadcast_to(shop.initial_setup, shape[:3])[pass_, stage, after]
    return np.asarray(np.where(before < 0, first, between), dtype=np.float64)


def visits_of(processing: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan(processing).reshape(*processing.shape[:3], -1).all(axis=3))
