# Booking into the gaps before locks.
# It needs plan.pxi.
#
# An operation that would leave no room for the setup of its machine's next lock goes behind that
# lock, and so does all that the machine runs later. A lock's own times never change, so a feeder
# that is late for it makes the plan infeasible.

# Times that fit exactly may have been rounded to floats, each on its own.
cdef double LOCK_ERROR = DOUBLE_ERROR if sizeof(real) == 8 else 5e-7


cdef inline double error_at(const Lock* lock) noexcept nogil:
    return LOCK_ERROR * fabs(lock.on_clock)


cdef inline Py_ssize_t lock_state_bytes(const Tables* shop) noexcept nogil:
    return shop.lock_count * sizeof(double) + shop.machines * sizeof(int) if shop.lock_count else 0


cdef inline double* lock_begins(const Tables* shop, TimingState timer) noexcept nogil:
    """[lock]: when its setup begins, once it has been passed."""
    return timer.ready + shop.jobs


cdef inline int* next_locks(const Tables* shop, TimingState timer) noexcept nogil:
    """[machine]: its first lock that has not been passed, or else any of another machine."""
    return timer.done + shop.counters


cdef inline const Lock* next_lock(const Tables* shop, TimingState timer, int number) noexcept nogil:
    cdef const Lock* lock = shop.locks + next_locks(shop, timer)[number]
    return lock if lock.machine == number else NULL


cdef inline double locked_time(const Tables* shop, TimingState timer, int number) noexcept nogil:
    """The length of the machine's locks that have been passed."""
    cdef int last = next_locks(shop, timer)[number] - 1
    return shop.locks[last].locked if last >= 0 and shop.locks[last].machine == number else 0


cdef void reset_locks(const Tables* shop, TimingState timer) noexcept nogil:
    cdef int index
    for index in range(shop.machines):
        next_locks(shop, timer)[index] = shop.lock_count
    for index in range(shop.lock_count - 1, -1, -1):
        next_locks(shop, timer)[shop.locks[index].machine] = index


cdef double lock_begin(
    const Tables* shop, const Lock* lock, int tag, int row, int done
) noexcept nogil:
    """The latest start of its setup, after an operation of that tag and row."""
    cdef double factor = shop.factors[lock.curve + done], slack
    cdef double setup = setup_after(shop, tag, row, lock.setups) * factor
    cdef const Calendar* calendar = shop.stage[0].calendars[lock.machine]
    if not (setup and calendar):
        return lock.start - setup
    slack = slack_at(calendar, lock.start, DOUBLE_ERROR)
    return moment(calendar, worked(calendar, lock.start) - setup, slack)


cdef inline bint joins_batch(const Tables* shop, const Lock* lock) noexcept nogil:
    """Whether it runs together with the lock before it."""
    cdef const Lock* before = lock - (lock > shop.locks)
    if before == lock or before.machine != lock.machine:
        return False
    return before.start == lock.start < lock.end == before.end


cdef void pass_lock(const Tables* shop, TimingState timer, const Lock* lock) noexcept nogil:
    cdef Station* station = &timer.stations[lock.machine]
    cdef double* begins = lock_begins(shop, timer) + (lock - shop.locks)
    next_locks(shop, timer)[lock.machine] += 1
    if joins_batch(shop, lock):
        begins[0] = (begins - 1)[0]
        return
    cdef double begin = lock_begin(shop, lock, station.tag, station.row, timer.done[lock.counter])
    begins[0] = min(max(begin, station.free), lock.start)
    station[0] = Station(max(station.free, lock.end), lock.setups.row, lock.setups.tag)
    timer.done[lock.counter] += 1


cdef double find_gap(
    const Tables* shop, TimingState timer, const Operation* operation, int machine
) noexcept nogil:
    """Pass each of the machine's locks that the operation cannot run before, and return its end."""
    cdef int done, number = shop.stage[operation.stage].first_machine + machine
    cdef const Lock* lock
    cdef Timing timing
    cdef double end, begin
    while True:
        lock = next_lock(shop, timer, number)
        timing = timing_in(shop, timer, operation, machine)
        end = slot_in(shop, timer, operation, machine, timing).end
        if not lock:
            return end
        done = timer.done[lock.counter] + (lock.counter == operation.counter + machine)
        begin = lock_begin(shop, lock, operation.setups.tag, operation.setups.row, done)
        if end <= begin + error_at(lock) and not hurries(shop, timer, lock, begin):
            # Of two at one instant that have no length, a schedule lists the lock first.
            if timing.time or end < lock.end - error_at(lock):
                return end
        pass_lock(shop, timer, lock)


cdef bint hurries(
    const Tables* shop, TimingState timer, const Lock* lock, double begin
) noexcept nogil:
    """Whether that would make the lock's setup begin sooner, and before its job is there."""
    if lock.feeder == NONE or shop.options & ANTICIPATORY:
        return False
    cdef const Station* station = &timer.stations[lock.machine]
    cdef double arrival = arrival_of(shop, timer, lock.feeder)
    arrival = worked(shop.shared_hours, arrival) if shop.shared_hours else arrival
    cdef double usual = lock_begin(shop, lock, station.tag, station.row, timer.done[lock.counter])
    return begin + error_at(lock) < min(arrival, usual)


cdef inline double arrival_of(const Tables* shop, TimingState timer, int feeder) noexcept nogil:
    """On the clock, as far as it has been timed."""
    cdef double end = end_in_real_time(shop.shared_hours, timer.ready[feeder], DOUBLE_ERROR)
    return end + shop.tail[feeder]


cdef double end_in_gap(
    const Tables* shop, TimingState timer, const Operation* operation, int machine
) noexcept nogil:
    """What `find_gap` would return."""
    cdef int index, number = shop.stage[operation.stage].first_machine + machine
    cdef int first = next_locks(shop, timer)[number]
    cdef Station station = timer.stations[number]
    cdef double end = find_gap(shop, timer, operation, machine)
    for index in range(first, next_locks(shop, timer)[number]):
        timer.done[shop.locks[index].counter] -= 1
    timer.stations[number], next_locks(shop, timer)[number] = station, first
    return end


cdef double overrun_of(const Tables* shop, TimingState timer, int index) noexcept nogil:
    """By how much a passed lock's feeder is late for it."""
    cdef int job = shop.locks[index].feeder
    if job == NONE:
        return 0
    cdef const Calendar* hours = shop.shared_hours
    cdef double ready = arrival_of(shop, timer, job)
    cdef double overrun = ready - shop.due[job]
    if not shop.options & ANTICIPATORY:
        overrun = max(
            overrun, (worked(hours, ready) if hours else ready) - lock_begins(shop, timer)[index]
        )
    return overrun if overrun > error_at(shop.locks + index) else 0


cdef void charge_for_locks(const Tables* shop, TimingState timer, Tally* tally) noexcept nogil:
    """Pass the last locks. A plan that misses one loses, and the more the farther it misses."""
    cdef double overrun = 0
    cdef int index
    for index in range(shop.lock_count):
        if next_locks(shop, timer)[shop.locks[index].machine] == index:
            pass_lock(shop, timer, shop.locks + index)
        overrun += overrun_of(shop, timer, index)
    if overrun:
        tally.makespan += STRANDED * (1 + overrun)
