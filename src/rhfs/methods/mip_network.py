"""The choices that the MIP has: which operation follows which, where, and at what position."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError
from rhfs.instance import Instance
from rhfs.methods.bounds import least_times, lower_bounds
from rhfs.methods.decoding import plan_of
from rhfs.schedule import Schedule

MAX_SIZE = 500_000  # variables and constraints

# Operation `after` follows `before` (-1: it opens a machine) on a machine of `pool`, at learning
# `position`. `setup` and `time` are then as given, and `end` is the earliest that it can end.
ARC = np.dtype(
    [(name, np.intp) for name in ("before", "after", "pool", "position")]
    + [(name, np.float64) for name in ("setup", "time", "end")]
)

# Windows are this much wider, relatively, so that rounding never shuts out the known schedule.
_MARGIN = 1e-9


@dataclass(frozen=True)
class Pool:
    """Machines of one stage with equal times, and the operations that they can run."""

    stage: int
    machines: list[int]
    members: NDArray[np.intp]


def find_pools(instance: Instance) -> list[Pool]:
    """The pools that can run anything."""
    job, pass_, stages = np.nonzero(instance.visits)
    pools = []
    for stage, count in enumerate(instance.machines.tolist()):
        here = np.flatnonzero(stages == stage)
        times = instance.processing_time(job[here], pass_[here], stage, np.arange(count)[:, None])
        alike: dict[bytes, list[int]] = {}
        for machine, row in enumerate(np.nan_to_num(times, nan=-1)):
            alike.setdefault(row.tobytes(), []).append(machine)
        for machines in alike.values():
            members = here[~np.isnan(times[machines[0]])]
            if members.size:
                pools.append(Pool(stage, machines, members))
    return pools


def check_size(instance: Instance) -> None:
    """Refuse a model that is too large to build, from counts alone."""
    counts = instance.visits.sum(axis=0)
    operations = counts.sum(axis=0).astype(np.float64)
    positions = counts.max(axis=0) if instance.reset_each_pass else operations
    pools = instance.machines if instance.processing.ndim == 4 else 1
    arcs = pools * (positions if instance.learning_index else 1)
    # Each ordered pair has its arcs, a binary, three rows, and a row for each machine.
    size = int((operations**2 * (arcs + 4 + instance.machines)).sum())
    if size > MAX_SIZE:
        raise InputError(
            f"the MIP of these {instance.num_operations:,} operations would have about {size:,}"
            f" variables and constraints, more than the limit of {MAX_SIZE:,}; use method 'auto'"
        )


class Network:
    """The operations, in route order, and the arcs open to a schedule as good as a known one.

    `ready`, `earliest` and `latest` bound each operation's arrival and end in such a schedule.
    `places` lists each (operation, machine) allowed, and `pairs` each ordered pair of a stage.
    """

    def __init__(self, known: Schedule, makespan_weight: float) -> None:
        self.instance = instance = known.instance
        self.makespan_weight = makespan_weight
        self.job, self.pass_, self.stage = np.nonzero(instance.visits)
        self.size = len(self.job)
        self.follows = np.diff(self.job, prepend=-1) == 0  # the operation before it, in its route
        self.last = np.flatnonzero(~np.roll(self.follows, -1))
        self.counter = self.pass_ * instance.reset_each_pass  # of learning positions
        self.pools = find_pools(instance)
        self.pool_of = np.full((instance.num_stages, instance.machines.max()), -1)
        eligible = np.zeros((self.size, instance.machines.max()), dtype=bool)
        for number, pool in enumerate(self.pools):
            self.pool_of[pool.stage, pool.machines] = number
            eligible[np.ix_(pool.members, pool.machines)] = True
        self.places = np.nonzero(eligible)
        groups = [np.flatnonzero(self.stage == stage) for stage in range(instance.num_stages)]
        codes = np.concatenate([(group[:, None] * self.size + group).ravel() for group in groups])
        self._codes = np.sort(codes[codes % (self.size + 1) != 0])
        self.pairs = np.divmod(self._codes, self.size)
        self.least_makespan = lower_bounds(instance)[0]

        least = least_times(instance)
        self.ready, self.earliest, self.tail = (
            times[instance.visits] for times in (least.ready, least.end, least.tail)
        )
        self.own_tardiness = instance.weight * np.fmax(self.earliest[self.last] - instance.due, 0)
        arcs = np.concatenate([self._arcs(number) for number in range(len(self.pools))])
        deadlines = np.minimum(self._deadlines(known), self._horizon(arcs)) * (1 + _MARGIN)
        self.latest = np.maximum(deadlines[self.job] - self.tail, self.earliest)
        self.arcs = arcs[arcs["end"] <= self.latest[arcs["after"]]]

    def _arcs(self, number: int) -> NDArray[np.void]:
        instance, pool = self.instance, self.pools[number]
        nominal = instance.processing_time(self.job, self.pass_, pool.stage, pool.machines[0])
        members, counter = pool.members, self.counter
        most = np.bincount(counter[members], minlength=instance.num_passes)[counter]
        # Without learning all positions are alike, and one stands for them all.
        levels = most[members].max() if instance.learning_index else 1
        grid = np.meshgrid(np.append(-1, members), members, np.arange(1, levels + 1))
        before, after, position = (axis.ravel() for axis in grid)

        opens = before < 0
        continues = ~opens & (counter[before] == counter[after])
        allowed = (self.job[before] != self.job[after]) | (before < after)
        if instance.learning_index:
            allowed &= position <= np.where(opens, 1, most[after])
            allowed &= position > continues

        arcs = np.empty(len(before), dtype=ARC)
        arcs["before"], arcs["after"], arcs["position"] = before, after, position
        arcs["pool"] = number
        factor = position**instance.learning_index
        previous = np.where(continues, self.job[before], -1)
        setup = instance.setup_time(self.pass_[after], pool.stage, previous, self.job[after])
        arcs["setup"], arcs["time"] = setup * factor, nominal[after] * factor
        free, ready = np.where(opens, 0.0, self.earliest[before]), self.ready[after]
        waits = 0.0 if instance.anticipatory else arcs["setup"]
        arcs["end"] = np.maximum(free + arcs["setup"], ready + waits) + arcs["time"]
        return arcs[allowed]

    def _horizon(self, arcs: NDArray[np.void]) -> float:
        """No schedule without needless waits ends later."""
        longest = np.zeros(self.size)
        np.maximum.at(longest, arcs["after"], arcs["setup"] + arcs["time"])
        return float(self.instance.release.max() + longest.sum())

    def _deadlines(self, known: Schedule) -> NDArray[np.float64]:
        """[job]: a later completion would alone make the objective worse than the known one."""
        weight, due = self.makespan_weight, self.instance.due
        rate = (1 - weight) * self.instance.weight
        others = (1 - weight) * (self.own_tardiness.sum() - self.own_tardiness)
        budget = known.objective(weight) * (1 + _MARGIN) - others
        with np.errstate(all="ignore"):  # A weight of zero, or no due date, sets no deadline.
            by_makespan = budget / weight
            by_tardiness = due + (budget - weight * self.least_makespan) / rate
            by_both = (budget + rate * due) / (weight + rate)
        deadlines = np.fmin(np.fmin(by_makespan, by_tardiness), np.fmin(by_both, np.inf))
        return np.asarray(np.maximum(deadlines, known.completion))

    def pair(self, first: NDArray[np.intp], second: NDArray[np.intp]) -> NDArray[np.intp]:
        """Where these pairs are in `pairs`."""
        return np.searchsorted(self._codes, first * self.size + second)

    def sequences(self, schedule: Schedule) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each operation's machine, and its turn among all operations.

        Equal machines are renumbered in the order of their lowest operations.
        """
        plan = plan_of(schedule)
        turn = np.lexsort((plan[:, 1], plan[:, 0]))
        machine = plan[turn, 2].astype(np.intp)
        for pool in self.pools:
            here = pool.members[np.isin(machine[pool.members], pool.machines)]
            used = machine[here].tolist()
            numbers = dict(zip(dict.fromkeys(used), pool.machines, strict=False))
            machine[here] = [numbers[each] for each in used]
        return machine, turn
