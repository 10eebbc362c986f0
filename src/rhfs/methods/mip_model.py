"""The linear, position-indexed model of a shop."""

import graphlib

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.decoding import schedule_of
from rhfs.methods.mip_network import Network
from rhfs.methods.mip_program import Program
from rhfs.schedule import Schedule

# An operation shorter than this share of the widest window is no sure bar to a loop.
_INSTANT = 1e-4


class Model:
    """The program of a network, with times in `time_unit` and the objective in `objective_unit`.

    Variables
    ---------
    runs[j, k], ahead[i, j]
        Binary: operation j runs on machine k; i runs anywhere before j on the same machine.
    arc[i, j, pool, r]
        1 if j comes straight after i, at learning position r. Setups and processing times are
        constants of the arc, which makes learning linear. The binaries leave only one path
        through a machine's operations, so arcs need no branching.
    length[j]
        Setup plus processing.
    delay[j]
        How long after its earliest possible end j ends.
    """

    def __init__(self, network: Network, time_unit: float, objective_unit: float) -> None:
        self.network, self.program, self._unit = network, Program(), time_unit
        arcs, columns, everyone = network.arcs, self.program.columns, np.arange(network.size)
        self._window = (network.latest - network.earliest) / time_unit
        self._lengths = (arcs["setup"] + arcs["time"]) / time_unit
        self._first, self._second = network.pairs
        self._inner = arcs["before"] >= 0
        self._pair = network.pair(arcs["before"][self._inner], arcs["after"][self._inner])
        self._swapped = network.pair(self._second, self._first)

        self._runs = columns("runs", *network.places, high=1, whole=True)
        # A job's own operations keep the order of its route.
        in_route = (network.job[self._first] != network.job[self._second]) | (
            self._first < self._second
        )
        self._ahead = columns("ahead", *network.pairs, high=in_route, whole=True)
        keys = (arcs[name] for name in ("before", "after", "pool"))
        self._arc = columns("arc", *keys, arcs["position"] - 1, high=1)
        self._length = columns("length", everyone)
        self._delay = columns("delay", everyone, high=self._window)

        self._machines()
        self._paths()
        self._times()
        self._no_loops()
        self._queues(self._objective(objective_unit))

    def start(self, schedule: Schedule) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The binary columns, and their values in a schedule."""
        machine, turn = self.network.sequences(schedule)
        operations, machines = self.network.places
        first, second = self._first, self._second
        ahead = (machine[first] == machine[second]) & (turn[first] < turn[second])
        values = np.append(machine[operations] == machines, ahead)
        return np.append(self._runs, self._ahead), values.astype(np.float64)

    def schedule(self, values: NDArray[np.float64]) -> Schedule | None:
        """A solution, timed exactly. None if the solver's tolerances let a loop through."""
        network, ahead = self.network, values[self._ahead] > 0.5
        sorter = graphlib.TopologicalSorter[int](dict.fromkeys(range(network.size), ()))
        for later in np.flatnonzero(network.follows).tolist():
            sorter.add(later, later - 1)
        for first, second in np.column_stack(network.pairs)[ahead].tolist():
            sorter.add(second, first)
        try:
            order = list(sorter.static_order())
        except graphlib.CycleError:
            return None
        step = network.pass_ * network.instance.num_stages + network.stage
        machine = network.places[1][values[self._runs] > 0.5]
        plan = np.column_stack((network.job, step, machine)).astype(np.int32)
        return schedule_of(network.instance, plan[order])

    def _machines(self) -> None:
        """Two operations are ordered one way or the other exactly if they share a machine."""
        network, rows, runs = self.network, self.program.rows, self._runs
        operations, machines = network.places
        rows("placed", network.size, (operations, runs, 1), low=1, high=1)
        place = np.full((network.size, network.instance.machines.max()), -1)
        place[operations, machines] = runs

        once = np.flatnonzero(self._first < self._second)
        pair, machine = np.nonzero(place[self._first[once]] >= 0)
        pair, row = once[pair], np.arange(len(pair))
        ours, theirs = place[self._first[pair], machine], place[self._second[pair], machine]
        both = theirs >= 0
        ordered = (row, self._ahead[pair], 1), (row, self._ahead[self._swapped[pair]], 1)
        shared = (row[both], theirs[both], -1)
        rows("together", len(row), *ordered, (row, ours, -1), shared, low=-1)
        rows("apart", len(row), *ordered, (row, ours, 1), shared, high=1)

        # Equal machines are numbered in the order of their lowest operations.
        for pool in network.pools:
            table = place[pool.members][:, pool.machines]
            row = np.arange(table[:, 1:].size).reshape(table[:, 1:].shape)
            higher, lower = np.tril_indices(len(table), -1)
            terms = (row, table[:, 1:], 1), (row[higher], table[lower, :-1], -1)
            rows("symmetry", row.size, *terms, high=0)

    def _paths(self) -> None:
        """One arc enters each operation and at most one leaves, in step with the binaries."""
        network, rows, arc, inner = self.network, self.program.rows, self._arc, self._inner
        arcs, size, pairs = network.arcs, network.size, np.arange(len(self._ahead))
        pools, (operations, machines) = len(network.pools), network.places
        places = operations * pools + network.pool_of[network.stage[operations], machines]
        cells, row = np.unique(places, return_inverse=True)
        entering = np.searchsorted(cells, arcs["after"] * pools + arcs["pool"])
        rows("entered", len(cells), (entering, arc, 1), (row, self._runs, -1), low=0, high=0)
        leaving = np.searchsorted(cells, (arcs["before"] * pools + arcs["pool"])[inner])
        rows("left", len(cells), (leaving, arc[inner], 1), (row, self._runs, -1), high=0)
        rows("next", len(pairs), (self._pair, arc[inner], 1), (pairs, self._ahead, -1), high=0)

        opens = self.program.columns("opens", np.arange(size), high=1)
        terms = (arcs["after"][~inner], arc[~inner], 1), (np.arange(size), opens, -1)
        rows("opening", size, *terms, low=0, high=0)
        rows("first", len(pairs), (pairs, opens[self._second], 1), (pairs, self._ahead, 1), high=1)
        counts = [len(pool.machines) for pool in network.pools]
        rows("opened", pools, (arcs["pool"][~inner], arc[~inner], 1), high=counts)

        if network.instance.learning_index:
            # r ** index is convex, so a blend of positions is never shorter than the true one.
            counted = network.counter[self._first] == network.counter[self._second]
            earlier = (self._second[counted], self._ahead[counted], -1)
            rows("position", size, (arcs["after"], arc, arcs["position"]), earlier, low=1, high=1)

    def _times(self) -> None:
        network, rows, arcs, arc = self.network, self.program.rows, self.network.arcs, self._arc
        size, after, delay, length = network.size, arcs["after"], self._delay, self._length
        everyone, earliest = np.arange(size), network.earliest / self._unit
        ends, lengths = (everyone, delay, 1), self._lengths
        rows("lasts", size, (after, arc, lengths), (everyone, length, -1), low=0, high=0)

        # end[j] >= the job's arrival + processing, and + setup unless that can run ahead.
        held = arcs["time"] / self._unit if network.instance.anticipatory else lengths
        push = (network.ready[after] - network.earliest[after]) / self._unit + held
        later = np.flatnonzero(network.follows)
        rows("job_ready", size, ends, (later, delay[later - 1], -1), (after, arc, -push), low=0)
        # end[j] >= the earliest end by its arc, which also keeps a first setup after time 0.
        push = (arcs["end"] - network.earliest[after]) / self._unit
        rows("soonest", size, ends, (after, arc, -push), low=0)

        # end[j] >= end[i] + length[j] if i is ahead; `relief` is just enough to lift that.
        first, second, row = self._first, self._second, np.arange(len(self._ahead))
        begins = _least(after, arcs["end"] / self._unit - lengths, size)  # of the setup
        relief = np.maximum(earliest[first] + self._window[first] - begins[second], 0.0)
        rows(
            "machine_free",
            len(row),
            (row, delay[second], 1),
            (row, delay[first], -1),
            (row, length[second], -1),
            (row, self._ahead, -relief),
            low=earliest[first] - earliest[second] - relief,
        )

    def _no_loops(self) -> None:
        """Time rules out loops, except among operations of no length: number those in order."""
        network, program, arcs = self.network, self.program, self.network.arcs
        short = arcs["time"] / self._unit <= _INSTANT * self._window.max()
        instants = np.unique(arcs["after"][short])
        count, rank = len(instants), np.full(network.size, -1)
        rank[instants] = program.columns("rank", instants, high=count - 1)
        pair = np.flatnonzero((rank[self._first] >= 0) & (rank[self._second] >= 0))
        row = np.arange(len(pair))
        terms = (row, rank[self._first[pair]], 1), (row, rank[self._second[pair]], -1)
        switch = (row, self._ahead[pair], count)
        program.rows("machine_rank", len(row), *terms, switch, high=count - 1)
        later = np.flatnonzero(network.follows & (rank >= 0) & (np.roll(rank, 1) >= 0))
        row = np.arange(len(later))
        terms = (row, rank[later - 1], 1), (row, rank[later], -1)
        program.rows("route_rank", len(row), *terms, high=-1)

    def _objective(self, objective_unit: float) -> NDArray[np.intp]:
        """Eq. 26, with each part counted from its lower bound. Returns the makespan's column."""
        network, program, instance = self.network, self.program, self.network.instance
        weight, floor = network.makespan_weight, network.least_makespan
        scale = self._unit / objective_unit
        program.offset = weight * floor + (1 - weight) * network.own_tardiness.sum()
        program.offset /= objective_unit

        overrun = program.columns("overrun", cost=weight * scale)
        last, jobs = network.last, np.arange(instance.num_jobs)
        spare = (floor - network.earliest[last]) / self._unit
        terms = (jobs, self._delay[last], 1), (jobs, overrun, -1)
        program.rows("makespan", len(jobs), *terms, high=spare)

        slack = np.maximum(instance.due - network.earliest[last], 0.0) / self._unit
        jobs = np.flatnonzero(slack < self._window[last])
        late = program.columns("late", jobs, cost=(1 - weight) * instance.weight[jobs] * scale)
        row = np.arange(len(jobs))
        terms = (row, self._delay[last[jobs]], 1), (row, late, -1)
        program.rows("tardiness", len(row), *terms, high=slack[jobs])
        return overrun

    def _queues(self, overrun: NDArray[np.intp]) -> None:
        """Rows that are implied where the binaries are whole, but cut off fractions."""
        network, rows, arcs, unit = self.network, self.program.rows, self.network.arcs, self._unit
        size, stage, stages = network.size, network.stage, network.instance.num_stages
        everyone, floor = np.arange(size), network.least_makespan
        ends, shortest = (everyone, self._delay, 1), _least(arcs["after"], self._lengths, size)

        # An operation waits for all that are ahead of it.
        opening = _least(stage[arcs["after"]], arcs["end"] / unit - self._lengths, stages)
        terms = (everyone, self._length, -1), (self._second, self._ahead, -shortest[self._first])
        rows("queue", size, ends, *terms, low=opening[stage] - network.earliest / unit)
        # The makespan waits for all that are behind it.
        spare = (floor - network.earliest - _least(stage, network.tail, stages)[stage]) / unit
        behind = (self._first, self._ahead, shortest[self._second])
        rows("behind", size, ends, behind, (everyone, overrun, -1), high=spare)
        # A pool's machines must get through its load.
        counts = np.array([len(pool.machines) for pool in network.pools])
        work = (arcs["pool"], self._arc, np.where(self._inner, self._lengths, arcs["end"] / unit))
        spread = (np.arange(len(counts)), overrun, -counts)
        rows("load", len(counts), work, spread, high=counts * floor / unit)


def _least(
    groups: NDArray[np.intp], values: NDArray[np.float64], count: int
) -> NDArray[np.float64]:
    """The least value in each of `count` groups."""
    least = np.full(count, np.inf)
    np.minimum.at(least, groups, values)
    return least
