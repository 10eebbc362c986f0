"""A slow, plain twin of the decoder, the provisions, the final choice and VNS-PA.

It reads the raw arguments of an Instance, so it also checks how an Instance stores them.
Equation numbers are the paper's.
"""

import itertools
import math

import numpy as np
from twin_hours import Hours

from rhfs import _core


class Shop:
    def __init__(
        self,
        machines,
        processing=None,
        setup=0,
        initial_setup=0,
        due=math.nan,
        release=0,
        weight=1,
        family=None,
        learning_index=0.0,
        anticipatory=False,
        reset_each_pass=False,
        start=None,
        time_unit=None,
        time_zone=None,
        shifts=(),
        downtime=(),
        interruptible=True,
        wait=0,
        machine_states=(),
        progress=(),
        now=0,
        operations=None,
        modes=None,
        num_passes=1,
        family_names=None,
    ):
        self.own = {}  # The row of each (job, pass, stage), if the shop is given as rows.
        if operations is not None:
            processing, wait = self._take_rows(machines, operations, modes, num_passes)
        times = np.array(processing, dtype=float)
        times = times[:, None] if times.ndim == 2 else times
        times = times[..., None].repeat(max(machines), axis=3) if times.ndim == 3 else times
        self.machines, self.times = machines, times.tolist()
        self.jobs, self.passes, self.stages = times.shape[:3]
        self.setup, self.initial_setup = (
            _records(table) if isinstance(table, dict) else np.array(table, dtype=float, ndmin=axes)
            for table, axes in ((setup, 4), (initial_setup, 3))
        )
        self.due, self.release, self.weight = (
            np.broadcast_to(values, self.jobs).astype(float).tolist()
            for values in (due, release, weight)
        )
        self.family = range(self.jobs) if family is None else list(map(int, family))
        self.learning = np.broadcast_to(learning_index, times.shape[:3]).astype(float).tolist()
        self.anticipatory, self.reset_each_pass = anticipatory, reset_each_pass
        self.wait = np.broadcast_to(wait, times.shape[:3]).astype(float).tolist()
        self.interruptible = np.broadcast_to(interruptible, self.stages)
        self.states, self.now = {row[:2]: row[2:] for row in machine_states}, now
        self.hours = {
            (stage, machine): Hours(stage, machine, shifts, downtime, start, time_unit, time_zone)
            for stage, count in enumerate(machines)
            for machine in range(count if shifts or downtime else 0)
        }
        self._take_facts(progress)

    def _take_rows(self, machines, operations, modes, passes):
        rows = _records(operations)
        shape = (rows[-1]["job"] + 1, passes, len(machines))
        processing, wait = np.full((*shape, max(machines)), math.nan), np.zeros(shape)
        for number, row in enumerate(rows):
            cell = row["job"], row["pass"], row["stage"]
            self.own[cell], processing[cell], wait[cell] = row, row["time"], row["wait"]
            for mode in _records(modes):
                if mode["operation"] == number:
                    processing[cell][mode["machine"]] = mode["time"]
        return processing, wait

    def family_of(self, job, pass_, stage):
        own = self.own.get((job, pass_, stage), {}).get("family", -1)
        return self.family[job] if own < 0 else own

    def setup_of(self, job, pass_, stage, previous):
        place = {"pass": pass_, "stage": stage, "previous": previous}
        place["next"] = self.family_of(job, pass_, stage)
        if previous is None:
            del place["previous"]
        table = self.initial_setup if previous is None else self.setup
        if not isinstance(table, list):
            return _broadcast(table, *place.values())
        rows = [row for row in table if all(row.get(k, -1) in (-1, v) for k, v in place.items())]
        own = {"time": self.own[job, pass_, stage]["setup"]}
        return max(rows, key=lambda row: (row["stage"], row["pass"]), default=own)["time"]

    def _take_facts(self, progress):
        """They are in order of time. A history has a machine's (job, pass, end)."""
        self.facts, self.histories, self.ready = {}, {}, list(self.release)
        self.pasts, self.starts = {}, {}  # The histories up to the first lock, and all starts.
        for job, stage, machine, start, end, pass_ in progress:
            history = self.histories.get((stage, machine), ())
            if end is None:
                time = self.times[job][pass_][stage][machine]
                time *= self.factor(job, pass_, stage, history)
                hours = self.hours.get((stage, machine))
                end = max(hours.after(start, time) if hours else start + time, self.now)
            self.histories[stage, machine] = (*history, (job, pass_, end))
            free = max(self.now, self.states.get((stage, machine), [0])[0])
            if start <= free and history == self.pasts.get((stage, machine), ()):
                self.pasts[stage, machine] = self.histories[stage, machine]
            self.starts[job, pass_, stage] = start
            self.facts[job, pass_, stage] = (machine, end)
            self.ready[job] = end + self.wait[job][pass_][stage]

    def factor(self, job, pass_, stage, history):
        """Eqs. 1 and 2."""
        done = sum(earlier == pass_ or not self.reset_each_pass for _, earlier, _ in history)
        return (1 + done) ** self.learning[job][pass_][stage]

    def end(self, job, pass_, stage, machine, history, ready):
        """When the operation would end, after the machine's history."""
        available, previous = self.states.get((stage, machine), (0.0, None))
        previous, last_pass = (
            (self.family_of(*history[-1][:2], stage), history[-1][1]) if history else (previous, 0)
        )
        free = max(available, self.now, history[-1][2] if history else 0.0)
        afresh = self.reset_each_pass and last_pass != pass_
        setup = self.setup_of(job, pass_, stage, None if afresh else previous)
        factor = self.factor(job, pass_, stage, history)
        time = self.times[job][pass_][stage][machine]
        if hours := self.hours.get((stage, machine)):
            begin = free if self.anticipatory else max(free, ready)
            start = hours.open(max(hours.after(begin, setup * factor), ready))
            if not self.interruptible[stage]:
                start = hours.room(start, time * factor)
            return hours.after(start, time * factor)
        if self.anticipatory:
            return max(free + setup * factor, ready) + time * factor
        return max(free, ready) + (setup + time) * factor  # Eq. 16

    def gaps(self, job, pass_, stage, machine, history, ready):
        """The machine's longer history for each gap between its locks that has room."""
        for lock in (
            fact for fact in self.histories.get((stage, machine), ()) if fact not in history
        ):
            longer = (*history, (job, pass_, self.end(job, pass_, stage, machine, history, ready)))
            afresh = self.reset_each_pass and lock[1] != pass_
            previous = None if afresh else self.family_of(job, pass_, stage)
            setup = self.setup_of(*lock[:2], stage, previous) * self.factor(
                *lock[:2], stage, longer
            )
            hours, end = self.hours.get((stage, machine)), longer[-1][2]
            set_up = hours.after(end, setup) if hours and setup else end + setup
            start = self.starts[*lock[:2], stage]
            if set_up <= start * (1 + 1e-14) and not (history and history[-1][2] >= start):
                yield longer
            history = (*history, lock)
        yield (*history, (job, pass_, self.end(job, pass_, stage, machine, history, ready)))

    def machines_for(self, job, pass_, stage):
        """None for an operation that is skipped, or is a fact."""
        times = self.times[job][pass_][stage][: self.machines[stage]]
        allowed = [machine for machine, time in enumerate(times) if not math.isnan(time)]
        return [] if (job, pass_, stage) in self.facts else allowed

    def decode(self, permutation):
        """{(job, pass, stage): (machine, end)}."""
        order, ready, placed = list(map(int, permutation)), list(self.ready), dict(self.facts)
        histories = dict(self.histories)
        for pass_, stage in itertools.product(range(self.passes), range(self.stages)):
            for job in order:
                if machines := self.machines_for(job, pass_, stage):
                    self._place(job, pass_, stage, machines, histories, ready, placed)
            order.sort(key=ready.__getitem__)
        return placed

    def follow(self, operations, gaps=False):
        """Time (job, pass, stage, machine) rows in their order, as `decode` returns them."""
        ready, placed = list(self.ready), dict(self.facts)
        histories = dict(self.pasts if gaps else self.histories)
        for job, pass_, stage, machine in operations:
            if (job, pass_, stage) not in self.facts:
                history = histories.get((stage, machine), ())
                history = next(self.gaps(job, pass_, stage, machine, history, ready[job]))
                histories[stage, machine], end = history, history[-1][2]
                placed[job, pass_, stage] = (machine, end)
                ready[job] = end + self.wait[job][pass_][stage]
        return placed

    def _place(self, job, pass_, stage, machines, histories, ready, placed):
        end, machine = min(
            (self.end(job, pass_, stage, k, histories.get((stage, k), ()), ready[job]), k)
            for k in machines
        )
        histories[stage, machine] = (*histories.get((stage, machine), ()), (job, pass_, end))
        placed[job, pass_, stage] = (machine, end)
        ready[job] = end + self.wait[job][pass_][stage]

    def measure(self, placed):
        return self.objectives(self.completions(placed))

    def completions(self, placed):
        completion = [0.0] * self.jobs
        for (job, pass_, stage), (_, end) in sorted(placed.items()):
            completion[job] = end + self.wait[job][pass_][stage]
        return completion

    def terms(self, completion):
        """Those of an Objective, by name. A job whose completion is None does not count."""
        rows = zip(completion, self.release, self.due, self.weight, strict=True)
        jobs = [row for row in rows if row[0] is not None]
        dated = [(end - due, end, weight) for end, _, due, weight in jobs if due == due]
        return {
            "makespan": max(end for end, *_ in jobs),
            "total_tardiness": sum(weight * max(late, 0) for late, _, weight in dated),
            "flow_time": sum(weight * max(end - release, 0) for end, release, _, weight in jobs),
            "max_lateness": max((late for late, *_ in dated), default=0),
            "late_jobs": sum(weight for late, end, weight in dated if late > 1e-14 * end),
        }

    def objectives(self, completion):
        tardiness = 0.0
        for end, due, weight in zip(completion, self.due, self.weight, strict=True):
            if end > due:
                tardiness += weight * (end - due)
        return max(completion), tardiness

    def evaluate(self, permutation):
        return self.measure(self.decode(permutation))


def _records(columns):
    values = zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]


def _broadcast(table, *place):
    return table.item(*(at if size > 1 else 0 for at, size in zip(place, table.shape, strict=True)))


def placements(schedule):
    """A Schedule in the form that `Shop.decode` returns."""
    rows = schedule.operations[["job", "pass", "stage", "machine", "end"]].tolist()
    return {(job, pass_, stage): (machine, end) for job, pass_, stage, machine, end in rows}


def provisions(candidate, current, ideal, makespan_weight=0.5, angle_band=(35, 55)):
    """Eqs. 27 to 42. A makespan of 0 is treated as the paper treats a tardiness of 0."""

    def ratios(point):
        return [a / b if b else 1 + a for a, b in zip(point, ideal, strict=True)]

    def distance(point):
        span, late = ratios(point)
        return math.sqrt(span * span + late * late)

    def deviation(point):
        span, late = ((a - b) / (b or 1) for a, b in zip(point, ideal, strict=True))
        return span + late

    def normalised(point):
        pairs = zip(point, ideal, strict=True)
        inverses = [b / a if a and b else (1 + b) / (1 + a) for a, b in pairs]
        return 1 / weighted(inverses, makespan_weight)

    span, late = ratios(candidate)
    span_gain = (current[0] - candidate[0]) / (current[0] or 1)
    late_gain = (current[1] - candidate[1]) / (1 + current[1])
    return (
        angle_band[0] <= math.degrees(math.atan2(late, span)) <= angle_band[1],
        distance(candidate) <= distance(current),
        candidate[0] < current[0] or candidate[1] < current[1],
        deviation(candidate) < deviation(current),
        weighted(candidate, makespan_weight) < weighted(current, makespan_weight),
        normalised(candidate) < normalised(current),
        span_gain + late_gain > 0,
    )


def weighted(point, makespan_weight):
    return makespan_weight * point[0] + (1 - makespan_weight) * point[1]


def score(candidate, current, ideal, makespan_weight, counted=range(1, 8), angle_band=(35, 55)):
    """Z, Eq. 43."""
    met = provisions(candidate, current, ideal, makespan_weight, angle_band)
    return sum(met[number - 1] for number in counted)


def lowest(points):
    return min(point[0] for point in points), min(point[1] for point in points)


def non_dominated(points):
    points = set(points)
    return sorted(
        a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)
    )


def choose(points, ideal, makespan_weight, **template):
    """Most wins among the non-dominated points; then the weighted objective; then the makespan."""
    front = non_dominated(points)

    def z(a, b):
        return score(a, b, ideal, makespan_weight, **template)

    def rank(a):
        return -sum(z(a, b) > z(b, a) for b in front), weighted(a, makespan_weight), a[0]

    return min(front, key=rank)


def vns_pa(shop, initial, seed, makespan_weight, *, max_it, neighbours, threshold, **template):
    """The chosen permutation, the archive of pairs, and the number of evaluations."""
    order = np.array(initial, dtype=np.int32)
    current = ideal = shop.evaluate(order)
    archive, drawn = {current: order}, 0
    for _ in range(max_it):
        move = 0
        while move < 3:
            orders = _core.neighbours(order, bytes([move]), seed, drawn, neighbours)
            drawn += neighbours
            points = [shop.evaluate(neighbour) for neighbour in orders]
            ideal = lowest([ideal, *points])
            scores = [
                -1
                if point in archive
                else score(point, current, ideal, makespan_weight, **template)
                for point in points
            ]
            if max(scores) >= threshold:
                winner = scores.index(max(scores))
                order, current = orders[winner], points[winner]
                archive[current] = order
            else:
                move += 1
    return archive[choose(archive, ideal, makespan_weight, **template)], list(archive), 1 + drawn
