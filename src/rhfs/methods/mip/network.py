"""The choices that the MIP has: which operation follows which, where, and at what position."""

import graphlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rhfs.decoding import plan_of, schedule_of
from rhfs.errors import InputError
from rhfs.instance import Instance
from rhfs.methods.bounds import least_times, lower_bounds
from rhfs.schedule import Schedule

MAX_CHOICES = 100_000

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
    """Machines of one stage with equal times. Leaving them unnamed removes their symmetry."""

    stage: int
    machines: tuple[int, ...]


def find_pools(instance: Instance) -> list[Pool]:
    alike: dict[tuple[int, bytes], list[int]] = {}
    for stage, count in enumerate(instance.machines.tolist()):
        times = instance.processing[:, :, stage]
        for machine in range(count):
            key = np.nan_to_num(times[..., machine], nan=-1).tobytes() if times.ndim == 3 else b""
            alike.setdefault((stage, key), []).append(machine)
    return [Pool(stage, tuple(machines)) for (stage, _), machines in alike.items()]


def check_size(instance: Instance) -> None:
    """Refuse a model that is too large, from counts alone."""
    choices = 0
    for pool in find_pools(instance):
        times = instance.processing[:, :, pool.stage]
        counts = (~np.isnan(times[..., pool.machines[0]] if times.ndim == 3 else times)).sum(axis=0)
        operations = int(counts.sum())
        # With a count for each pass, every pair also needs a row for each pass.
        positions = int(counts.max()) + len(counts) if counts_passes(instance) else operations
        choices += operations**2 * (positions if instance.learning_index else 1)
    if choices > MAX_CHOICES:
        raise InputError(
            f"the MIP of these {instance.num_operations:,} operations needs about {choices:,}"
            f" binary variables, more than the limit of {MAX_CHOICES:,}; use method 'auto'"
        )


def counts_passes(instance: Instance) -> bool:
    """Whether a machine keeps a learning position for each of several passes."""
    return bool(instance.learning_index) and instance.reset_each_pass and instance.num_passes > 1


class Network:
    """The operations, in route order, and the arcs open to a schedule as good as a known one.

    `ready`, `earliest` and `latest` bound each operation's arrival and end in such a schedule.
    `ordered` marks the operations of stages that have no equal machines.
    """

    def __init__(self, known: Schedule, makespan_weight: float) -> None:
        self.instance = instance = known.instance
        self.makespan_weight = makespan_weight
        self.job, self.pass_, self.stage = np.nonzero(instance.visits)
        self.size = len(self.job)
        self.follows = np.diff(self.job, prepend=-1) == 0  # the operation before it, in its route
        self.last = np.flatnonzero(~np.roll(self.follows, -1))
        self.pools = find_pools(instance)
        pooled = [pool.stage for pool in self.pools if len(pool.machines) > 1]
        self.ordered = ~np.isin(self.stage, pooled)
        self.least_makespan = lower_bounds(instance)[0]

        least = least_times(instance)
        self.ready, self.earliest, self.tail = (
            times[instance.visits] for times in (least.ready, least.end, least.tail)
        )
        self.own_tardiness = instance.weight * np.fmax(self.earliest[self.last] - instance.due, 0)
        self.least_objective = float(
            makespan_weight * self.least_makespan + (1 - makespan_weight) * self.own_tardiness.sum()
        )
        arcs = np.concatenate([self._arcs(number) for number in range(len(self.pools))])
        deadlines = np.minimum(self._deadlines(known), self._horizon(arcs)) * (1 + _MARGIN)
        self.latest = np.maximum(deadlines[self.job] - self.tail, self.earliest)
        self.arcs = arcs[arcs["end"] <= self.latest[arcs["after"]]]

    def _arcs(self, number: int) -> NDArray[np.void]:
        instance, pool = self.instance, self.pools[number]
        nominal = instance.processing_time(self.job, self.pass_, pool.stage, pool.machines[0])
        members = np.flatnonzero((self.stage == pool.stage) & ~np.isnan(nominal))
        counter = self.pass_ * instance.reset_each_pass
        most = np.bincount(counter[members], minlength=instance.num_passes)[counter]
        # Without learning all positions are alike, and one stands for them all.
        levels = most[members].max(initial=0) if instance.learning_index else 1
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
        return np.asarray(arcs[allowed])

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

    def arcs_of(self, schedule: Schedule) -> NDArray[np.bool_]:
        """Which arcs a schedule uses."""
        instance = self.instance
        numbers = instance.visits.cumsum().reshape(instance.visits.shape) - 1
        pools = {(p.stage, machine): n for n, p in enumerate(self.pools) for machine in p.machines}
        sequences: dict[tuple[int, int], list[int]] = {}
        used = np.empty((self.size, 3), dtype=np.intp)
        for job, step, machine in plan_of(schedule).tolist():
            pass_, stage = divmod(step, instance.num_stages)
            done = sequences.setdefault((stage, machine), [])
            count = (self.pass_[done] == pass_).sum() if instance.reset_each_pass else len(done)
            position = count + 1 if instance.learning_index else 1
            operation = numbers[job, pass_, stage]
            used[operation] = done[-1] if done else -1, pools[stage, machine], position
            done.append(operation)
        keys = np.column_stack([self.arcs[name] for name in ("before", "pool", "position")])
        return np.asarray((keys == used[self.arcs["after"]]).all(axis=1))

    def schedule(self, chosen: NDArray[np.bool_]) -> Schedule | None:
        """The exactly timed schedule of one arc into each operation.

        None if they form a loop, which a solver's tolerances can let through.
        """
        arcs = self.arcs[chosen]
        arcs = arcs[np.argsort(arcs["after"])]
        before = arcs["before"].tolist()
        in_route = np.where(self.follows, np.arange(self.size) - 1, -1).tolist()
        graph = {n: {*pair} - {-1} for n, pair in enumerate(zip(before, in_route, strict=True))}
        try:
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError:
            return None
        unused = [iter(pool.machines) for pool in self.pools]
        machine = np.empty(self.size, dtype=np.intp)
        for n in order:
            machine[n] = next(unused[arcs["pool"][n]]) if before[n] < 0 else machine[before[n]]
        step = self.pass_ * self.instance.num_stages + self.stage
        plan = np.column_stack((self.job, step, machine)).astype(np.int32)
        return schedule_of(self.instance, plan[order])
