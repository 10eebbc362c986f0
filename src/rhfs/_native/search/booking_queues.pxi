# The jobs that wait in a coupled shop, ranked for a dispatch rule.
# It needs couplings.pxi and dispatch.pxi.
#
# Tied operations are booked at once, so a job waits where it matters most among them: at their
# *key* operation, which is a batch or else the one at the busiest stage.

from libc.math cimport logf

from rhfs._native.shop.vector cimport prefetch


cdef struct BookingRule:
    # Those up to `thrift` are as in a `Rule`, but `crowding` is not for batches.
    float rest, own, weight, crowding, haste, setup, patience, misfit, lead, thrift
    float left  # The weight of the logarithm of all the work that the job has left.
    float onward  # Of how long the job's next queue is.
    float filling  # Of the logarithm of the number of jobs that would share the batch.
    float linger  # The logarithm of how long a batch waits for one more, over its time.
    # How much later than it is free a machine chooses: with batches, in typical times; and with
    # tied operations, over what those before the key take. Later it knows more, and sooner it finds
    # more gaps.
    float delay, foresight
    float far  # The logarithm of the typical times ahead beyond which tied work is not booked yet.
    float gaps  # Below -4, no gap is filled.
    # There follows a float for each stage, which is added to `setup` and `linger`; and one for each
    # job, which is added to its rank.


cdef struct Keying:
    # For the first of some tied operations.
    int key
    int group  # Keys of one group share a batch or a setup.
    int next_stage  # Of the job's next key; or the number of stages.
    float lead  # The least time from its arrival to that at the key.


cdef struct Waiting:
    # One stage's queue.
    int first, size  # Among the slots.
    int is_plain  # Whether any free machine does as well as any other.
    float lead  # The mean of its jobs'.


cdef class Keyings:
    """Shared by all threads. See `booking_rules.py`."""

    cdef const uint8_t[::1] keyings, stages
    cdef int slots, groups

    def __init__(self, keyings, stages, int slots):
        self.keyings, self.stages = keyings.view(np.uint8), stages.view(np.uint8)
        self.slots, self.groups = slots, keyings["group"].max() + 1


cdef class BookingQueues:
    cdef char apart[ALIGNMENT]
    cdef const Tables* shop
    cdef Workload workload
    cdef Keyings shared
    cdef const Keying* keyings
    cdef Waiting* queues
    cdef list memory
    # [slot]
    cdef real[::1] rank, latest, ready, time, tag, keys
    cdef lane_int[::1] column, initial, group, next_stage, job, operation
    cdef int[::1] members  # [group]
    cdef real[::1] bonus  # [group]
    cdef real[::1] length  # [stage]: what its queue adds to the key of a job that goes there next.
    cdef real[::1] first_ready  # [stage]
    cdef real[CROWD + 1] logarithms
    cdef BookingRule rule
    cdef const float* by_stage
    cdef real haste, patience, misfit, lead

    def __init__(self, Shop shop, Workload workload, Keyings shared):
        self.shop, self.workload, self.shared, self.memory = &shop.tables, workload, shared, []
        self.keyings = <const Keying*>&shared.keyings[0]
        self.queues = <Waiting*>claim(self.memory, len(shared.stages))
        memcpy(self.queues, &shared.stages[0], len(shared.stages))
        self.rank, self.latest, self.ready, self.time, self.tag, self.keys = allocate_rows(
            6, shared.slots, np.float32
        )
        self.column, self.initial, self.group, self.next_stage, self.job, self.operation = (
            allocate_rows(6, shared.slots, np.intc)
        )
        self.members = allocate(shared.groups, np.intc)
        self.bonus = allocate(shared.groups, np.float32)
        self.length, self.first_ready = allocate_rows(2, self.shop.stages + 1, np.float32)
        # A simulation leaves the queues as it found them: empty.
        self.rank[:] = INFINITY
        self.ready[:] = INFINITY
        self.first_ready[:] = INFINITY
        for count in range(1, CROWD + 1):
            self.logarithms[count] = log(count)

    cdef void adopt(self, const float* numbers) noexcept nogil:
        cdef double unit = self.workload.typical_time
        self.rule = (<const BookingRule*>numbers)[0]
        self.by_stage = <const float*>(<const BookingRule*>numbers + 1)
        self.haste, self.patience = exp(self.rule.haste) / unit, exp(self.rule.patience) / unit
        self.misfit, self.lead = exp(self.rule.misfit) / unit, exp(self.rule.lead)

    @cython.final
    cdef inline int add(self, int job, int first, double ready) noexcept nogil:
        """Queue a job for its tied operations from that one on, and return their key's stage."""
        cdef const Keying* keying = &self.keyings[first]
        cdef const Operation* own = &self.shop.operations[keying.key]
        cdef const Traits* traits = <const Traits*>&self.workload.traits[keying.key, 0]
        cdef Waiting* queue = &self.queues[own.stage]
        cdef int slot = queue.first + queue.size
        self.rank[slot] = (
            self.rule.rest * traits.log_rest + self.rule.own * traits.log_time
            + self.rule.left * logf(traits.rest + self.workload.typical_time)
            - self.rule.weight * self.workload.log_weight[job]
            + self.by_stage[self.shop.stages + job]
        )
        self.latest[slot] = self.workload.due[job] - self.lead * traits.rest
        self.ready[slot], self.time[slot] = ready + keying.lead, own.time
        self.tag[slot], self.column[slot] = own.setups.tag, own.setups.column
        self.initial[slot], self.group[slot] = own.setups.initial, keying.group
        self.next_stage[slot], self.job[slot] = keying.next_stage, job
        self.operation[slot] = keying.key
        self.first_ready[own.stage] = min(self.first_ready[own.stage], self.ready[slot])
        self.count(own.stage, keying.group, 1)
        # In a large shop, what it needs next has long left the cache.
        prefetch(<const uint8_t*>(own + 2) - 1)
        prefetch(traits + 1)
        prefetch(self.keyings + keying.key + 1)
        prefetch(self.shop.couplings.max_wait + keying.key + 1)
        return own.stage

    @cython.final
    cdef inline void remove(self, int stage, int slot) noexcept nogil:
        cdef const Waiting* queue = &self.queues[stage]
        self.count(stage, self.group[slot], -1)
        cdef int last = queue.first + queue.size
        self.rank[slot], self.rank[last] = self.rank[last], INFINITY
        self.ready[slot], self.ready[last] = self.ready[last], INFINITY
        self.latest[slot], self.time[slot] = self.latest[last], self.time[last]
        self.tag[slot], self.column[slot] = self.tag[last], self.column[last]
        self.initial[slot], self.group[slot] = self.initial[last], self.group[last]
        self.next_stage[slot], self.job[slot] = self.next_stage[last], self.job[last]
        self.operation[slot] = self.operation[last]
        self.find_first_ready(stage)

    @cython.final
    cdef inline void find_first_ready(self, int stage) noexcept nogil:
        cdef const Waiting* queue = &self.queues[stage]
        self.first_ready[stage] = least(&self.ready[queue.first], queue.size)

    @cython.final
    cdef inline void count(self, int stage, int group, int more) noexcept nogil:
        cdef real capacity = self.shop.couplings.capacity[stage]
        cdef real weight = self.rule.filling if capacity else self.rule.crowding
        self.queues[stage].size += more
        self.members[group] += more
        cdef int sharing = min(self.members[group], <int>CROWD)
        if capacity >= 1:
            sharing = <int>min(<real>sharing, capacity)
        self.bonus[group] = weight * self.logarithms[sharing]
        cdef real size = self.queues[stage].size
        cdef real served = 2 * self.shop.stage[stage].machines * max(capacity, <real>1)
        self.length[stage] = self.rule.onward * size / (size + served)

    @cython.final
    cdef inline real key_of(self, int slot, real now) noexcept nogil:
        """But for what it shares with its group."""
        return (
            self.rank[slot] + self.length[self.next_stage[slot]]
            + self.haste * positive(self.latest[slot] - now)
            + self.patience * positive(self.ready[slot] - now)
        )

    @cython.final
    cdef inline int choose(
        self, int stage, int machine, SetupIndex last, Span free, real setup_price
    ) noexcept nogil:
        """The slot of the lowest key, of those that fit the time for which the machine is free."""
        cdef const Tables* shop = self.shop
        cdef const Waiting* queue = &self.queues[stage]
        cdef vreal now = splat(free.begin), zero = splat(0), setup = zero, late, key
        cdef vint offset
        cdef int slot, vector
        for vector in range(vectors_for(queue.size)):
            slot = queue.first + vector * LANES
            if not queue.is_plain and shop.options & SETUPS:
                offset = vselect_int(
                    vequal((<vreal*>&self.tag[slot])[0], splat(last.tag)),
                    (<vint*>&self.column[slot])[0] + splat_int(last.row),
                    (<vint*>&self.initial[slot])[0],
                )
                setup = setups_at(shop, shop.options, 0, &offset)
            late = vmax((<vreal*>&self.ready[slot])[0] - now, zero)
            key = (
                (<vreal*>&self.rank[slot])[0]
                + splat(self.haste) * vmax((<vreal*>&self.latest[slot])[0] - now, zero)
                + splat(self.patience) * late + splat(setup_price) * setup
                + gather(&self.length[0], <vint*>&self.next_stage[slot])
                - gather(&self.bonus[0], <vint*>&self.group[slot])
            )
            late = late + (<vreal*>&self.time[slot])[0]
            (<vreal*>&self.keys[slot])[0] = vselect(
                vless(splat(free.end - free.begin), late), splat(INFINITY), key
            )
        if shop.options & MACHINE_TIMES and not queue.is_plain:
            for slot in range(queue.first, queue.first + queue.size):
                self.keys[slot] += self.misfit * (
                    nominal_time(shop, &shop.operations[self.operation[slot]], machine)
                    - self.time[slot]
                )
        cdef real lowest = least(&self.keys[queue.first], queue.size)
        if lowest == INFINITY:
            return NONE
        return queue.first + position_of(&self.keys[queue.first], lowest)
