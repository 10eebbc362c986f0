"""The linear, position-indexed model: each machine's sequence is a path through the network."""

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.mip.network import Network, counts_passes
from rhfs.methods.mip.order import Order
from rhfs.methods.mip.program import Program

# An operation shorter than this share of the widest window is no sure bar to a loop.
_INSTANT = 1e-4


class Model:
    """The program of a network, with times in `time_unit` and the objective in `objective_unit`.

    Variables
    ---------
    arc[i, j, pool, r]
        1 if operation j follows i on a machine of the pool, at learning position r. Setups and
        processing times are constants of the arc, which is what makes learning linear.
    follows[i, j], runs[j, pool], closes[i]
        Sums of arcs, which are better to branch on; and 1 if nothing follows i.
    delay[j]
        How long after its earliest possible end j ends.
    carried[i, j], left[i]
        delay[i] if j follows i, or if nothing does; else 0. Carrying delays along the paths is
        tighter than switching inequalities off with a large constant. Stages without equal
        machines have an `Order` instead.
    """

    def __init__(self, network: Network, time_unit: float, objective_unit: float) -> None:
        self.network, self.program = network, Program()
        self._unit = time_unit
        self._window = (network.latest - network.earliest) / time_unit
        arcs, program, everyone = network.arcs, self.program, np.arange(network.size)

        self._inner = inner = arcs["before"] >= 0
        codes = arcs["before"][inner] * network.size + arcs["after"][inner]
        codes, self._pair = np.unique(codes, return_inverse=True)
        self._before, self._after = np.divmod(codes, network.size)
        keys = (arcs[name] for name in ("before", "after", "pool"))
        # An order settles the arcs, except for their positions when passes interleave.
        whole = ~network.ordered[arcs["after"]] | counts_passes(network.work)
        self.arc = program.columns("arc", *keys, arcs["position"] - 1, high=1, whole=whole)
        self._pooled = pooled = ~network.ordered[self._after]
        self._follows = program.columns("follows", self._before, self._after, high=1, whole=pooled)
        pools = len(network.pools)
        places, self._place = np.unique(arcs["after"] * pools + arcs["pool"], return_inverse=True)
        self._runs = program.columns("runs", *np.divmod(places, pools), high=1, whole=True)
        self._closes = program.columns("closes", everyone, high=1)
        self._delay = program.columns("delay", everyone, high=self._window)
        self._carried = program.columns("carried", self._before, self._after)
        self._left = program.columns("left", everyone)
        runs = self._runs[self._place]
        self._order = Order(network, program, time_unit, self.arc, runs, self._delay)

        self._paths()
        if network.work.learning_index:
            self._positions()
        if counts_passes(network.work):
            self._pass_counts()
        self._machine_times()
        self._route_times()
        self._no_loops()
        self._objective(objective_unit)

    def start(self, chosen: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The binary columns, and their values when the chosen arcs are used."""
        follows = np.bincount(self._pair, chosen[self._inner], len(self._follows))
        runs = np.bincount(self._place, chosen)
        columns = np.concatenate((self.arc, self._follows, self._runs, self._order.ahead))
        return columns, np.concatenate((chosen, follows, runs, self._order.start(chosen)))

    def _paths(self) -> None:
        """Each operation has one place, and a pool has at most one path for each machine."""
        network, rows, arc, inner = self.network, self.program.rows, self.arc, self._inner
        arcs, size, pairs = network.arcs, network.size, np.arange(len(self._follows))
        rows("placed", size, (arcs["after"], arc, 1), low=1, high=1)
        sums = (self._pair, arc[inner], 1), (pairs, self._follows, -1)
        rows("paired", len(pairs), *sums, low=0, high=0)
        onward = (self._before, self._follows, 1), (np.arange(size), self._closes, 1)
        rows("succeeded", size, *onward, low=1, high=1)
        machines = [len(pool.machines) for pool in network.pools]
        rows("opened", len(machines), (arcs["pool"][~inner], arc[~inner], 1), high=machines)
        sums = (self._place, arc, 1), (np.arange(len(self._runs)), self._runs, -1)
        rows("assigned", len(self._runs), *sums, low=0, high=0)
        self._conserve("same_pool", arcs["pool"], arcs["pool"], inner)

        # Time already rules out that two operations follow each other, but not in fractions.
        codes, reverse = self._before * size + self._after, self._after * size + self._before
        mutual = np.flatnonzero(np.isin(reverse, codes) & (codes < reverse) & self._pooled)
        both = self._follows[[mutual, np.searchsorted(codes, reverse[mutual])]]
        rows("one_way", len(mutual), (np.arange(len(mutual)), both, 1), high=1)

    def _positions(self) -> None:
        """Position r + 1 follows position r, where both count on the same counter."""
        network, arcs = self.network, self.network.arcs
        counter = network.pass_ * network.work.reset_each_pass
        continues = self._inner & (counter[arcs["before"]] == counter[arcs["after"]])
        place = arcs["position"] * len(network.pools) + arcs["pool"]
        self._conserve("next_position", place, place - len(network.pools), continues)

    def _conserve(
        self, name: str, gives: NDArray[np.intp], needs: NDArray[np.intp], among: NDArray[np.bool_]
    ) -> None:
        """An arc `among` these leaves an operation only in a state that an arc into it gives."""
        arcs, size = self.network.arcs, self.network.size
        given, needed = gives * size + arcs["after"], (needs * size + arcs["before"])[among]
        states, leaving = np.unique(needed, return_inverse=True)
        useful = np.isin(given, states)
        entering = np.searchsorted(states, given[useful])
        terms = (leaving, self.arc[among], 1), (entering, self.arc[useful], -1)
        self.program.rows(name, len(states), *terms, high=0)

    def _pass_counts(self) -> None:
        """count[j, l] <= the operations of pass l that j's machine has run, up to and with j.

        It caps j's position when passes interleave. Too low a position only makes j longer.
        """
        network, program, arcs = self.network, self.program, self.network.arcs
        size, passes = network.size, network.work.num_passes
        # A stage has no counter for a pass that never comes to it.
        most = np.zeros((network.work.num_stages, passes), np.intp)
        np.add.at(most, (network.stage, network.pass_), 1)
        most = most[network.stage]
        most = most + network.done.max() * (most > 0)
        operation, pass_ = np.nonzero(most)
        count = np.zeros(most.shape, dtype=np.intp)
        count[operation, pass_] = program.columns("count", operation, pass_, high=most[most > 0])
        own = network.pass_[:, None] == np.arange(passes)
        terms = (arcs["after"], self.arc, arcs["position"]), (np.arange(size), count[own], -1)
        program.rows("own_count", size, *terms, low=0, high=0)

        opens, others = ~self._inner, (most > 0) & ~own
        row = others.cumsum().reshape(others.shape) - 1
        arc, pass_ = np.nonzero(others[arcs["after"][opens]])
        cell = arcs["after"][opens][arc], pass_
        relief = most[cell] - network.done[arcs["pool"][opens][arc], pass_]
        terms = (row[others], count[others], 1), (row[cell], self.arc[opens][arc], relief)
        program.rows("first_count", others.sum(), *terms, high=most[others])

        pair, pass_ = np.nonzero(most[self._after])
        before, after = (self._before[pair], pass_), (self._after[pair], pass_)
        row = np.arange(len(pair))
        program.rows(
            "next_count",
            len(row),
            (row, count[after], 1),
            (row, count[before], -1),
            (row, self._follows[pair], most[after] - own[after]),
            high=most[after],
        )

    def _machine_times(self) -> None:
        """end[j] >= end[i] + setup + time, if j follows i."""
        network, rows, arcs, inner = self.network, self.program.rows, self.network.arcs, self._inner
        size, pairs = network.size, np.arange(len(self._follows))
        everyone, delay, pooled = np.arange(size), self._delay, ~network.ordered
        free = np.where(inner, network.earliest[arcs["before"]], network.free[arcs["pool"]])
        push = (free + arcs["setup"] + arcs["time"] - network.earliest[arcs["after"]]) / self._unit

        shares = (self._before, self._carried, 1), (everyone, self._left, 1), (everyone, delay, -1)
        rows("shared", size, *shares, low=0, high=0, where=pooled)
        room = np.minimum(self._window[arcs["before"]], self._window[arcs["after"]] - push)
        caps = (pairs, self._carried, 1), (self._pair, self.arc[inner], -room[inner])
        rows("carried_cap", len(pairs), *caps, high=0, where=self._pooled)
        caps = (everyone, self._left, 1), (everyone, self._closes, -self._window)
        rows("left_cap", size, *caps, high=0, where=pooled)
        waits = (self._after, self._carried, -1), (arcs["after"], self.arc, -push)
        rows("machine_free", size, (everyone, delay, 1), *waits, low=0, where=pooled)

    def _route_times(self) -> None:
        """end[j] >= the job's arrival + time, and + setup unless that can run ahead."""
        network, rows, arcs = self.network, self.program.rows, self.network.arcs
        everyone, after = np.arange(network.size), arcs["after"]
        later = np.flatnonzero(network.follows)
        length = arcs["time"] + (0.0 if network.work.anticipatory else arcs["setup"])
        push = (network.ready[after] + length - network.earliest[after]) / self._unit
        ends = (everyone, self._delay, 1)
        arrival = (later, self._delay[later - 1], -1)
        rows("job_ready", network.size, ends, arrival, (after, self.arc, -push), low=0)
        # Implied by the other rows where arcs are whole, but not where they are fractions.
        push = (arcs["end"] - network.earliest[after]) / self._unit
        rows("soonest", network.size, ends, (after, self.arc, -push), low=0)

    def _no_loops(self) -> None:
        """Time rules out loops, except among operations of no length: number those in order."""
        network, program, arcs = self.network, self.program, self.network.arcs
        short = arcs["time"] / self._unit <= _INSTANT * self._window.max()
        instants = np.unique(arcs["after"][short])
        count, rank = len(instants), np.full(network.size, -1)
        rank[instants] = program.columns("rank", instants, high=count - 1)
        order = self._order
        first, second, link = np.hstack(
            (
                np.stack((self._before, self._after, self._follows))[:, self._pooled],
                np.stack((order.first, order.second, order.ahead)),
            )
        )
        pair = np.flatnonzero((rank[first] >= 0) & (rank[second] >= 0))
        row = np.arange(len(pair))
        terms = (row, rank[first[pair]], 1), (row, rank[second[pair]], -1)
        switch = (row, link[pair], count)
        program.rows("machine_rank", len(row), *terms, switch, high=count - 1)
        later = np.flatnonzero(network.follows & (rank >= 0) & (np.roll(rank, 1) >= 0))
        row = np.arange(len(later))
        terms = (row, rank[later - 1], 1), (row, rank[later], -1)
        program.rows("route_rank", len(row), *terms, high=-1)

    def _objective(self, objective_unit: float) -> None:
        """Eq. 26, less `network.least_objective`: each part counts from its lower bound."""
        network, program, work = self.network, self.program, self.network.work
        objective, floor = network.objective, network.least_makespan
        scale = self._unit / objective_unit
        finish = (network.earliest + network.tail - floor) / self._unit

        overrun = program.columns("overrun", cost=objective.makespan * scale)
        jobs, last = np.arange(len(network.last)), network.last
        terms = (jobs, self._delay[last], 1), (jobs, overrun, -1)
        program.rows("makespan", len(jobs), *terms, high=-finish[last])
        # The same for the sum over the machines of a stage or a pool, which brings in their load.
        program.rows(
            "stage_load",
            work.num_stages,
            (network.stage, self._left, 1),
            (network.stage, self._closes, finish),
            (np.arange(work.num_stages), overrun, -work.machines),
            high=0,
            where=np.isin(np.arange(work.num_stages), network.stage[~network.ordered]),
        )

        arcs, machines = network.arcs, np.array([len(pool.machines) for pool in network.pools])
        busy = np.where(self._inner, arcs["setup"] + arcs["time"], arcs["end"]) / self._unit
        loads = (arcs["pool"], self.arc, busy), (np.arange(len(machines)), overrun, -machines)
        program.rows("pool_load", len(machines), *loads, high=machines * floor / self._unit)

        owner = network.job[last]
        slack = np.maximum(work.deadline[owner] - network.earliest[last], 0.0) / self._unit
        jobs = np.flatnonzero(slack < self._window[last])
        rates = objective.total_tardiness * work.weight[owner[jobs]] * scale
        late = program.columns("late", owner[jobs], cost=rates)
        row = np.arange(len(jobs))
        terms = (row, self._delay[last[jobs]], 1), (row, late, -1)
        program.rows("tardiness", len(row), *terms, high=slack[jobs])
