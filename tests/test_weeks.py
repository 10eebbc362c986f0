"""A simulated floor runs ahead of its plan or behind it, and is replanned from daily exports."""

import random

import pytest

import rhfs

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

QUICK = {"max_evaluations": 400, "threads": 1}
MACHINES = {"Cut": 2, "Weld": 1, "Paint": 2}
DAY = 12


class Floor:
    """It keeps to each machine's list, at its own pace. What is not done by night goes on if it can
    be reported as running, and is scrapped if not.
    """

    def __init__(self, rng, style, numbered):
        self.rng, self.style, self.numbered = rng, style, numbered
        self.routes, self.done, self.cancelled, self.free = {}, {}, set(), {}
        for _ in range(4):
            self.take_order()

    def take_order(self):
        name, count = f"Order {len(self.routes)}", self.rng.randint(1, 6)
        steps = [(self.rng.choice(list(MACHINES)), self.rng.randint(1, 6)) for _ in range(count)]
        self.routes[name], self.done[name] = steps, []

    @property
    def open_jobs(self):
        left = (job for job, route in self.routes.items() if len(self.done[job]) < len(route))
        return [job for job in left if job not in self.cancelled]

    def export(self, now):
        style, rows, progress = self.style, [], []
        for job in self.open_jobs:
            done = self.done[job]
            for at, (stage, time) in enumerate(self.routes[job]):
                place = {"job": job, "stage": stage}
                place |= {"operation number": 10 + 10 * at} if self.numbered else {}
                status = (
                    {"status": "Done" if at < len(done) else "Open"} if style == "status" else {}
                )
                if style != "open rows" or at >= len(done):
                    rows.append(place | {"time": time} | status)
                if style == "progress" and at < len(done):
                    end = done[at]["end"]
                    progress.append(place | done[at] | {"end": end if end <= now else None})
        stages = self.rng.sample(list(MACHINES), len(MACHINES))
        return rhfs.from_tables(
            [{"job": job, "due": 30} for job in self.open_jobs],
            operations=rows,
            stages={"stage": stages, "machines": [MACHINES[stage] for stage in stages]},
            **({"progress": progress} if progress else {}),
        )

    def ahead(self, plan, now):
        """Each job's rows of the plan that end after now and have not been reported, in order."""
        rows = {job: [] for job in plan.instance.job_names}
        for row in sorted(plan.operations, key=lambda row: row["start"]):
            rows[plan.instance.job_names[row["job"]]].append(row)
        for job, own in rows.items():
            for begun in self.done[job] if self.style == "progress" else ():
                row = own.pop(0)
                assert (row["machine"] + 1, row["start"]) == (begun["machine"], begun["start"])
        return {job: [row for row in own if row["end"] > now] for job, own in rows.items()}

    def work(self, plan, now):
        pace, free = self.rng.choice([0.5, 1, 1, 2]), dict(self.free)
        listed = [(row, job) for job, rows in self.ahead(plan, now).items() for row in rows]
        for row, job in sorted(listed, key=lambda each: each[0]["start"]):
            stage, time = self.routes[job][len(self.done[job])]
            place = plan.instance.stage_names[row["stage"]], row["machine"]
            start = max(free.get(place, 0), free.get(job, 0), now)
            free[place] = free[job] = end = start + pace * time
            if end <= now + DAY or (self.style == "progress" and start < now + DAY):
                assert place[0] == stage
                self.free[place] = self.free[job] = end
                self.done[job].append({"machine": row["machine"] + 1, "start": start, "end": end})


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("style", ["status", "open rows", "progress"])
def test_every_operation_is_run_exactly_once(tmp_path, style, seed):
    rng = random.Random(seed)
    floor, now = Floor(rng, style, numbered=seed % 2), 0
    plan = rhfs.solve(floor.export(now), **QUICK).schedule
    for day in range(30):
        stages = plan.instance.stage_names
        ahead = {
            job: [stages[row["stage"]] for row in rows]
            for job, rows in floor.ahead(plan, now).items()
        }
        left = {job: floor.routes[job][len(floor.done[job]) :] for job in floor.open_jobs}
        assert ahead == {job: [stage for stage, _ in steps] for job, steps in left.items()}
        assert not plan.check()
        floor.work(plan, now)
        if day < 4:
            floor.cancelled.update(job for job in floor.open_jobs if rng.random() < 0.1)
            floor.take_order()
        if not floor.open_jobs:
            return
        rhfs.write(plan, path := tmp_path / f"plan.{rng.choice(['csv', 'json', 'xlsx'])}")
        now += DAY
        today = floor.export(now)
        old = rhfs.read_schedule(path, today, old=True)
        unreported = None if style == "status" else "not done"
        plan = rhfs.replan(today, old, now=now, unreported=unreported, **QUICK).schedule
    pytest.fail("the orders were never finished")
