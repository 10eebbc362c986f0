"""The MIP's rows for stages without equal machines, where operations are ordered in pairs."""

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.mip.network import Network
from rhfs.methods.mip.program import Program

Columns = NDArray[np.intp]


class Order:
    """Who is ahead of whom, which decides far more in one branch than who follows whom.

    An order leaves only one path through a machine's operations, so its arcs need no branching.

    Variables
    ---------
    ahead[i, j]
        1 if operation i runs anywhere before j on the same machine.
    begin[j]
        The end of j, less its setup and processing.
    """

    def __init__(
        self,
        network: Network,
        program: Program,
        unit: float,
        arc: Columns,
        runs: Columns,
        delay: Columns,
    ) -> None:
        """`arc` and `runs` hold a column for each arc, and `delay` one for each operation."""
        self._network, self._program, self._unit = network, program, unit
        self._arc, self._delay = arc, delay
        arcs, everyone = network.arcs, np.arange(network.size)
        self._mine = mine = network.ordered[arcs["after"]]
        self._machine = np.array([pool.machines[0] for pool in network.pools])[arcs["pool"]]
        self._eligible = np.zeros((network.size, network.work.machines.max()), dtype=bool)
        self._eligible[arcs["after"][mine], self._machine[mine]] = True

        rivals = (network.stage[:, None] == network.stage) & (self._eligible @ self._eligible.T)
        np.fill_diagonal(rivals, False)
        self.first, self.second = first, second = np.nonzero(rivals)
        in_route = (network.job[first] != network.job[second]) | (first < second)
        self.ahead = program.columns("ahead", first, second, high=in_route, whole=True)

        length = (arcs["setup"] + arcs["time"]) / unit
        self._shortest, self._opening = np.full((2, network.size), np.inf)
        np.minimum.at(self._shortest, arcs["after"], length)
        np.minimum.at(self._opening, arcs["after"], arcs["end"] / unit - length)
        self._begin = program.columns("begin", everyone)
        terms = (everyone, self._begin, 1), (arcs["after"], arc, length), (everyone, delay, -1)
        earliest = network.earliest / unit
        program.rows(
            "begins", network.size, *terms, low=earliest, high=earliest, where=network.ordered
        )
        self._share_machines(runs)
        self._wait()

    def start(self, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The values of `ahead` when the chosen arcs are used."""
        arcs = self._network.arcs[chosen]
        before, pool, turn = np.zeros((3, self._network.size), dtype=np.intp)
        before[arcs["after"]], pool[arcs["after"]] = arcs["before"], arcs["pool"]
        for _ in range(np.bincount(pool).max()):
            turn = np.where(before < 0, 0, turn[before] + 1)
        first, second = self.first, self.second
        return np.asarray((pool[first] == pool[second]) & (turn[first] < turn[second]))

    def _pair(self, first: NDArray[np.intp], second: NDArray[np.intp]) -> NDArray[np.intp]:
        size = self._network.size
        return np.searchsorted(self.first * size + self.second, first * size + second)

    def _share_machines(self, runs: Columns) -> None:
        """Two operations are ordered one way or the other exactly if they share a machine."""
        arcs, rows, mine = self._network.arcs, self._program.rows, self._mine
        place = np.zeros(self._eligible.shape, dtype=np.intp)
        place[arcs["after"][mine], self._machine[mine]] = runs[mine]
        pair, machine = np.nonzero(self._eligible[self.first] & (self.first < self.second)[:, None])
        first, second, row = self.first[pair], self.second[pair], np.arange(len(pair))
        both = self._eligible[second, machine]
        either = row, self.ahead[np.stack((pair, self._pair(second, first)))], 1
        ours, theirs = place[first, machine], (row[both], place[second, machine][both], -1)
        rows("together", len(row), either, (row, ours, -1), theirs, low=-1)
        rows("apart", len(row), either, (row, ours, 1), theirs, high=1)

        # An arc from an operation that can no longer run on the machine is at 0 already.
        inner = mine & (arcs["before"] >= 0) & self._eligible[arcs["before"], self._machine]
        row = np.arange(len(self.ahead))
        follows = self._pair(arcs["before"][inner], arcs["after"][inner]), self._arc[inner], -1
        rows("in_order", len(row), (row, self.ahead, 1), follows, low=0)

    def _wait(self) -> None:
        """begin[j] >= end[i] if i is ahead; `relief` is just enough to lift that."""
        network, rows, unit = self._network, self._program.rows, self._unit
        first, second, ahead, row = self.first, self.second, self.ahead, np.arange(len(self.ahead))
        relief = np.maximum(network.latest[first] / unit - self._opening[second], 0.0)
        terms = (row, self._begin[second], 1), (row, self._delay[first], -1), (row, ahead, -relief)
        rows("behind", len(row), *terms, low=network.earliest[first] / unit - relief)

        # In fractions too, an operation waits for all that are ahead of it.
        queue = (np.arange(network.size), self._begin, 1), (second, ahead, -self._shortest[first])
        rows("queue", network.size, *queue, low=0, where=network.ordered)
