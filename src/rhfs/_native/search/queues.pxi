# The jobs that wait at each stage, ranked for a dispatch rule. The lowest key goes first:
#
#     key = rank + haste * max(0, latest - now) + patience * max(0, ready - now)
#
# Jobs of one step and family form a group. Each group is represented by its best job, so a choice
# scans the groups in lanes and then only one group's jobs, however long the queue is.

from libc.math cimport log

cdef enum:
    CROWD = 16  # A larger group is no more attractive than this.


cdef struct Waiting:
    real rank
    real latest  # The start from which it expects to be late.
    real ready
    int step
    int next  # Job of its group.


cdef struct Group:
    int first  # Job.
    int size
    int slot  # Among its stage's groups.


@cython.final
cdef class Queues:
    cdef char apart[ALIGNMENT]
    cdef const Tables* shop
    cdef const int[::1] group_of  # [job], the same at every step.
    cdef uint8_t[::1] waiting_memory, group_memory
    cdef Waiting* waiting  # [job]
    cdef Group* groups  # [step, group]
    cdef int group_count
    cdef unsigned turn
    cdef int[::1] size  # [stage]: the groups that have a job.
    # [stage, slot]: each such group's number, its best job, and where to find its setups.
    cdef int[:, ::1] group
    cdef real[:, ::1] rank, latest, ready, tag
    cdef lane_int[:, ::1] column, initial
    cdef real[::1] keys, setups  # [slot], of the last `rate_groups`.
    cdef real now, haste, patience
    cdef real[CROWD + 1] bonus  # Off the key of a group of each size.

    def __init__(self, Shop shop, group_of):
        cdef const Tables* tables = &shop.tables
        self.shop, self.group_of, self.group_count = tables, group_of, group_of.max() + 1
        groups = tables.passes * tables.stages * self.group_count
        self.waiting_memory = allocate(tables.jobs * sizeof(Waiting), np.uint8)
        self.group_memory = allocate(groups * sizeof(Group), np.uint8)
        self.waiting, self.groups = <Waiting*>&self.waiting_memory[0], <Group*>&self.group_memory[0]
        self.size = allocate(tables.stages, np.intc)
        stages, slots = tables.stages, min(tables.passes * self.group_count, tables.jobs)
        whole = allocate_rows(3 * stages, slots, np.intc)
        self.group, self.column, self.initial = np.split(whole, 3)
        reals = allocate_rows(4 * stages, slots, np.float32)
        self.rank, self.latest, self.ready, self.tag = np.split(reals, 4)
        self.keys, self.setups = allocate_rows(2, slots, np.float32)
        # A simulation leaves the queues as it found them: empty.
        self.rank[:, :] = INFINITY
        self.ready[:, :] = INFINITY

    cdef void adopt(self, real haste, real patience, double crowding) noexcept nogil:
        cdef int size
        self.haste, self.patience, self.turn = haste, patience, 0
        for size in range(1, CROWD + 1):
            self.bonus[size] = crowding * log(size)

    cdef inline real key_of(self, int job) noexcept nogil:
        cdef const Waiting* entry = &self.waiting[job]
        return (
            entry.rank
            + self.haste * positive(entry.latest - self.now)
            + self.patience * positive(entry.ready - self.now)
        )

    cdef inline real first_arrival(self, int stage) noexcept nogil:
        return least(&self.ready[stage, 0], self.size[stage])

    cdef inline const Group* group_at(self, int stage, int slot) noexcept nogil:
        return &self.groups[self.group[stage, slot]]

    cdef void add(self, int job, Waiting entry) noexcept nogil:
        cdef const Step* step = &self.shop.steps[entry.step]
        cdef int number = entry.step * self.group_count + self.group_of[job], stage = step.stage
        cdef Group* group = &self.groups[number]
        cdef SetupIndex setups
        if not group.size:
            group.first, group.slot = NONE, self.size[stage]
            self.size[stage] += 1
            setups = setup_index(self.shop, step, job)
            self.group[stage, group.slot], self.tag[stage, group.slot] = number, setups.tag
            self.column[stage, group.slot] = setups.column
            self.initial[stage, group.slot] = setups.initial
        entry.next, group.first = group.first, job
        self.waiting[job] = entry
        group.size += 1
        self.elect(stage, group)

    cdef void remove(self, int job) noexcept nogil:
        cdef int step = self.waiting[job].step, stage = self.shop.steps[step].stage
        cdef Group* group = &self.groups[step * self.group_count + self.group_of[job]]
        cdef int* link = &group.first
        while link[0] != job:
            link = &self.waiting[link[0]].next
        link[0] = self.waiting[job].next
        group.size -= 1
        if group.size:
            self.elect(stage, group)
            return
        self.size[stage] -= 1
        cdef int slot = group.slot, last = self.size[stage]
        self.group[stage, slot] = self.group[stage, last]
        self.groups[self.group[stage, slot]].slot = slot
        self.rank[stage, slot], self.rank[stage, last] = self.rank[stage, last], INFINITY
        self.ready[stage, slot], self.ready[stage, last] = self.ready[stage, last], INFINITY
        self.latest[stage, slot] = self.latest[stage, last]
        self.tag[stage, slot] = self.tag[stage, last]
        self.column[stage, slot] = self.column[stage, last]
        self.initial[stage, slot] = self.initial[stage, last]

    cdef void elect(self, int stage, const Group* group) noexcept nogil:
        """Let the job that is best now stand for its group."""
        cdef int job = group.first, best = job
        cdef real key, lowest = INFINITY
        while job != NONE and group.size > 1:
            key = self.key_of(job)
            best = job if key < lowest else best
            lowest = min(lowest, key)
            job = self.waiting[job].next
        self.rank[stage, group.slot] = self.waiting[best].rank - self.bonus_of(group)
        self.latest[stage, group.slot] = self.waiting[best].latest
        self.ready[stage, group.slot] = self.waiting[best].ready

    cdef inline real bonus_of(self, const Group* group) noexcept nogil:
        return self.bonus[min(group.size, <int>CROWD)]

    cdef void rate_groups(self, int stage, const Station* station, real price) noexcept nogil:
        """Set `setups` to what each group's setup costs at that price, and add it in `keys`."""
        cdef vreal now = splat(self.now), zero = splat(0), setup = zero
        cdef vint offset
        cdef int vector
        # Keys change with time, so the groups take turns to choose their best job afresh.
        self.turn += 7919
        self.elect(stage, self.group_at(stage, self.turn % self.size[stage]))
        for vector in range(vectors_for(self.size[stage])):
            if self.shop.previous_stride and self.shop.next_stride:  # Else no order spares a setup.
                offset = vselect_int(
                    vequal((<vreal*>&self.tag[stage, 0])[vector], splat(station.tag)),
                    (<vint*>&self.column[stage, 0])[vector] + splat_int(station.row),
                    (<vint*>&self.initial[stage, 0])[vector],
                )
                setup = splat(price) * setups_at(self.shop, self.shop.options, 0, &offset)
            (<vreal*>&self.setups[0])[vector] = setup
            (<vreal*>&self.keys[0])[vector] = (
                (<vreal*>&self.rank[stage, 0])[vector]
                + splat(self.haste) * vmax((<vreal*>&self.latest[stage, 0])[vector] - now, zero)
                + splat(self.patience) * vmax((<vreal*>&self.ready[stage, 0])[vector] - now, zero)
                + setup
            )
