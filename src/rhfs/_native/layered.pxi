# The paper's decoder: stage by stage and pass by pass, with a job permutation in each lane.

from libc.stdlib cimport qsort

from rhfs._native.vector cimport prefetch, vany

cdef enum:
    # Insertion steps per job at which sorting each lane on its own becomes cheaper.
    INSERTION_LIMIT = 256


cdef struct Ranked:
    real ready
    int position
    int job


cdef struct Batch:
    # One thread's scratch. `job` and `ready` are the list, and `completion` is by job.
    vint* job
    vreal* ready
    vreal* completion
    Floor floor
    Ranked* ranked


cdef struct Outcome:
    vreal makespan
    vreal tardiness


cdef Py_ssize_t batch_bytes(const Tables* shop) noexcept nogil:
    return padded(shop.jobs * (3 * sizeof(vreal) + sizeof(Ranked)) + floor_bytes(shop))


cdef Batch batch_at(const Tables* shop, uint8_t* memory) noexcept nogil:
    cdef Batch batch
    batch.job = <vint*>memory
    batch.ready = <vreal*>(batch.job + shop.jobs)
    batch.completion = batch.ready + shop.jobs
    batch.floor = floor_at(shop, batch.completion + shop.jobs)
    batch.ranked = <Ranked*>(<uint8_t*>batch.floor.machines + floor_bytes(shop))
    return batch


cdef inline void load_lane(
    const Tables* shop, Batch* batch, int lane, const int* permutation
) noexcept nogil:
    cdef int position
    for position in range(shop.jobs):
        (<lane_int*>&batch.job[position])[lane] = permutation[position]
        (<real*>&batch.ready[position])[lane] = shop.release[permutation[position]]


cdef inline double lane_of(const vreal* values, int lane) noexcept nogil:
    return (<const real*>values)[lane]


cdef void decode_layered(const Tables* shop, Batch* batch, Plan* plan) noexcept nogil:
    """Set the loaded lanes' completions. The first lane's operations go into `plan`, if given."""
    cdef int step, position, lane
    cdef int rules = RULES if plan else shop.options & RULES
    cdef lane_int job
    clear_floor(shop, batch.floor, NO_ROW)
    for step in range(shop.passes * shop.stages):
        # A copy of the loop for each common kind of shop, and one for all others.
        if rules == PACKED:
            decode_step(shop[0], PACKED, step, batch[0], NULL)
        elif rules == SETUPS | PACKED:
            decode_step(shop[0], SETUPS | PACKED, step, batch[0], NULL)
        elif rules == SETUPS | PACKED | LEARNING:
            decode_step(shop[0], SETUPS | PACKED | LEARNING, step, batch[0], NULL)
        else:
            decode_step(shop[0], shop.options, step, batch[0], plan)
    for position in range(shop.jobs):
        for lane in range(LANES):
            job = (<lane_int*>&batch.job[position])[lane]
            (<real*>&batch.completion[job])[lane] = (<real*>&batch.ready[position])[lane]


cdef inline Point point_of(const Outcome* outcome, int lane) noexcept nogil:
    return Point(lane_of(&outcome.makespan, lane), lane_of(&outcome.tardiness, lane))


cdef void measure(const Tables* shop, const vreal* completion, Outcome* outcome) noexcept nogil:
    cdef vreal makespan = splat(0), tardiness = splat(0)
    cdef int job
    for job in range(shop.jobs):
        makespan = vmax(makespan, completion[job])
        tardiness = tardiness + splat(shop.weight[job]) * vmax(
            completion[job] - splat(shop.due[job]), splat(0)
        )
    outcome.makespan = makespan
    outcome.tardiness = tardiness


cdef inline void decode_step(
    Tables shop, int options, int number, Batch batch, Plan* plan
) noexcept nogil:
    """Place the jobs in list order, and leave the list sorted by their new ready times."""
    cdef Step step = shop.steps[number]
    cdef Py_ssize_t allowance = <Py_ssize_t>INSERTION_LIMIT * shop.jobs
    cdef int position, slot, sure
    cdef vreal ready, choice, before
    cdef vint job, other
    cdef vmask overtakes
    # Dense setups of a few hundred jobs outgrow the cache, and nearly every line of them is used.
    # So stream the next step's in, a column for each job.
    cdef const uint8_t* upcoming = shop.setups
    cdef int ahead = 0
    if options & PACKED and shop.options & DENSE_SETUPS and number + 1 < shop.passes * shop.stages:
        upcoming, ahead = upcoming + shop.steps[number + 1].setup_offset, shop.column_size
    if step.tag:
        for slot in range(step.first_machine, step.first_machine + step.machines):
            batch.floor.machines[slot].row = splat_int(NO_ROW)
    for position in range(shop.jobs):
        job = batch.job[position]
        for slot in range(0, ahead, 64):
            prefetch(upcoming + <Py_ssize_t>position * shop.column_size + slot)
        ready = place_each(
            &shop, options, &step, batch.floor, &batch.job[position], batch.ready[position], &choice
        )
        if plan:
            record(plan, (<lane_int*>&batch.job[position])[0], number, lane_of(&choice, 0))
        # A job seldom overtakes more than one job on each other machine. Taking that many steps
        # unasked makes the loop's length predictable.
        slot = position
        sure = position - step.machines + 1
        while slot and allowance > 0:
            before = batch.ready[slot - 1]
            overtakes = vless(ready, before)  # Strict, so tied jobs keep their order.
            if slot <= sure and not vany(overtakes):
                break
            other = batch.job[slot - 1]
            batch.ready[slot] = vmax(ready, before)
            batch.job[slot] = vselect_int(overtakes, other, job)
            ready = vmin(ready, before)
            job = vselect_int(overtakes, job, other)
            slot -= 1
        batch.ready[slot] = ready
        batch.job[slot] = job
        allowance -= position - slot
    if allowance <= 0:
        sort_lanes(shop.jobs, batch)


cdef void sort_lanes(int jobs, Batch batch) noexcept nogil:
    cdef int lane, position
    for lane in range(LANES):
        for position in range(jobs):
            batch.ranked[position].ready = (<real*>&batch.ready[position])[lane]
            batch.ranked[position].position = position
            batch.ranked[position].job = (<lane_int*>&batch.job[position])[lane]
        qsort(batch.ranked, jobs, sizeof(Ranked), compare_ranked)
        for position in range(jobs):
            (<real*>&batch.ready[position])[lane] = batch.ranked[position].ready
            (<lane_int*>&batch.job[position])[lane] = batch.ranked[position].job


cdef int compare_ranked(const void* left, const void* right) noexcept nogil:
    cdef const Ranked* first = <const Ranked*>left
    cdef const Ranked* second = <const Ranked*>right
    if first.ready != second.ready:
        return -1 if first.ready < second.ready else 1
    return first.position - second.position
