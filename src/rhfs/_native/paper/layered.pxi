# The paper's decoder: stage by stage and pass by pass, with a job permutation in each lane.
# It needs grid.pxi and placement.pxi.

from libc.stdlib cimport qsort

from rhfs._native.shop.vector cimport prefetch, vany

cdef enum:
    # Insertion steps per job at which sorting each lane on its own becomes cheaper.
    INSERTION_LIMIT = 256


cdef struct Ranked:
    real ready
    int position
    int job


cdef struct Batch:
    # One thread's scratch. `job` and `ready` are the list, and `completion` is by job.
    int size  # Of the list, which may leave jobs out.
    bint is_last  # Of the batches that take turns at each step.
    bint gathers  # Whether to use gather instructions where setups are too many to shuffle.
    vint* job
    vreal* ready
    vreal* completion
    Floor floor
    Ranked* ranked


cdef Py_ssize_t batch_bytes(const Tables* shop) noexcept nogil:
    return padded(
        (3 * shop.jobs + 2 * MOST_UNROLLED) * sizeof(vreal)
        + shop.jobs * sizeof(Ranked)
        + floor_bytes(shop)
    )


cdef Batch batch_at(const Tables* shop, uint8_t* memory) noexcept nogil:
    cdef Batch batch
    batch.size, batch.is_last, batch.gathers = shop.jobs, True, False
    batch.job = <vint*>memory + MOST_UNROLLED
    batch.ready = <vreal*>(batch.job + shop.jobs) + MOST_UNROLLED
    batch.completion = batch.ready + shop.jobs
    batch.floor = floor_at(shop, batch.completion + shop.jobs)
    batch.ranked = <Ranked*>(<uint8_t*>batch.floor.machines + floor_bytes(shop))
    return batch


cdef inline void load_lane(
    const Tables* shop, Batch* batch, int lane, const int* permutation
) noexcept nogil:
    cdef int position
    for position in range(batch.size):
        (<lane_int*>&batch.job[position])[lane] = permutation[position]
        (<real*>&batch.ready[position])[lane] = shop.release[permutation[position]]


cdef inline bint shuffles(const Tables* shop, const Plan* plan) noexcept nogil:
    """Lanes of floats are too many to shuffle a column of setups for each."""
    return is_compact(shop) and sizeof(real) == 8 and not plan


cdef void decode_layered(const Tables* shop, Batch* batches, Plan* plan) noexcept nogil:
    """Set the loaded lanes' last ends. The first lane's operations go into `plan`, if given.

    The batches up to one that `is_last` take turns, while a step's setups are in the cache.
    """
    cdef int step, turn, position, lane, turns = 1
    cdef lane_int job
    cdef Batch* batch
    while not batches[turns - 1].is_last:
        turns += 1
    for turn in range(turns):
        batch = batches + turn
        clear_floor(shop, batch.floor)
        pack_state(shop, batch.floor, MOST_UNROLLED if shuffles(shop, plan) else 0)
        for position in range(MOST_UNROLLED):
            batch.ready[-1 - position] = splat(-INFINITY)  # No job sinks past these.
    for step in range(shop.passes * shop.stages):
        for turn in range(turns):
            batch = batches + turn
            decoder_for(shop, &shop.steps[step], batch.gathers, plan)(shop, step, batch, plan)
    for turn in range(turns):
        batch = batches + turn
        for position in range(batch.size):
            for lane in range(LANES):
                job = (<lane_int*>&batch.job[position])[lane]
                (<real*>&batch.completion[job])[lane] = (<real*>&batch.ready[position])[lane]


cdef void measure(const Tables* shop, vreal* completion, Tallies* outcome) noexcept nogil:
    """`completion` comes in as each job's last end."""
    if shop.options & TAILS:
        complete_jobs(shop, completion)
    tally_jobs(shop, completion, outcome)


cdef void tally_jobs(const Tables* shop, const vreal* completion, Tallies* outcome) noexcept nogil:
    cdef Tallies tallies = in_all_lanes(no_jobs())
    cdef vreal due, weight
    cdef int job
    for job in range(shop.jobs):
        due, weight = splat(shop.due[job]), splat(shop.weight[job])
        if unlikely(shop.options & OTHER_TERMS):
            add_jobs(
                shop.criterion, completion[job], due, weight, splat(shop.criterion.arrival[job]),
                &tallies,
            )
        else:
            add_jobs(NULL, completion[job], due, weight, due, &tallies)
    outcome[0] = tallies


# A copy of the loop for each common kind of step, and two for all others. They are called through
# a pointer, since compilers allocate registers badly in one function that holds them all.
ctypedef void (*StepDecoder)(const Tables*, int, Batch*, Plan*) noexcept nogil


cdef inline StepDecoder decoder_for(
    const Tables* shop, const Step* step, bint gathers, const Plan* plan
) noexcept nogil:
    cdef int rules = NONE if plan else shop.options & GRID_RULES
    if step.options:
        return decode_plant if rules == SETUPS | PACKED else decode_any_plant
    if rules == PACKED:
        return decode_bare
    if gathers and not (shuffles(shop, plan) or shop.options & FAMILIES):
        if rules == SETUPS | PACKED or rules == SETUPS | PACKED | LEARNING:
            return gather_learning if rules & LEARNING else gather_setups
    if rules == SETUPS | PACKED:
        return decode_setups
    return decode_learning if rules == SETUPS | PACKED | LEARNING else decode_any


cdef void decode_bare(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    decode_any_step(shop, PACKED, is_compact(shop), step, batch, NULL)


cdef void decode_setups(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    decode_any_step(shop, SETUPS | PACKED, shuffles(shop, NULL), step, batch, NULL)


cdef void decode_learning(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    decode_any_step(shop, SETUPS | PACKED | LEARNING, shuffles(shop, NULL), step, batch, NULL)


cdef void gather_setups(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    decode_any_step(shop, SETUPS | PACKED | GATHERS, False, step, batch, NULL)


cdef void gather_learning(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    decode_any_step(shop, SETUPS | PACKED | LEARNING | GATHERS, False, step, batch, NULL)


cdef void decode_any(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    decode_any_step(shop, shop.options & GRID_RULES, shuffles(shop, plan), step, batch, plan)


cdef void decode_plant(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    cdef int options = SETUPS | PACKED | CALENDARS | shop.steps[step].options & WAITS
    decode_any_step(shop, options, shuffles(shop, NULL), step, batch, NULL)


cdef void decode_any_plant(const Tables* shop, int step, Batch* batch, Plan* plan) noexcept nogil:
    cdef int options = shop.options & GRID_RULES | shop.steps[step].options
    cdef int count = shop.steps[step].machines
    if shuffles(shop, plan) and count <= MOST_UNROLLED:
        decode_step(shop[0], options | COMPACT, step, count, batch[0], NULL)
    else:
        decode_step(shop[0], options, step, count, batch[0], plan)


cdef inline void decode_any_step(
    const Tables* shop, int options, bint compact, int number, Batch* batch, Plan* plan
) noexcept nogil:
    cdef int count = shop.steps[number].machines
    if not compact or count > MOST_UNROLLED:
        decode_step(shop[0], options, number, count, batch[0], plan)
    elif count == 1:
        decode_step(shop[0], options | COMPACT, number, 1, batch[0], NULL)
    elif count == 2:
        decode_step(shop[0], options | COMPACT, number, 2, batch[0], NULL)
    elif count == 3:
        decode_step(shop[0], options | COMPACT, number, 3, batch[0], NULL)
    elif count == 4:
        decode_step(shop[0], options | COMPACT, number, 4, batch[0], NULL)
    elif count == 5:
        decode_step(shop[0], options | COMPACT, number, 5, batch[0], NULL)
    elif count == 6:
        decode_step(shop[0], options | COMPACT, number, 6, batch[0], NULL)
    elif count == 7:
        decode_step(shop[0], options | COMPACT, number, 7, batch[0], NULL)
    elif count == 8:
        decode_step(shop[0], options | COMPACT, number, 8, batch[0], NULL)
    else:
        decode_step(shop[0], options | COMPACT, number, 9, batch[0], NULL)


cdef inline void decode_step(
    Tables shop, int options, int number, int machines, Batch batch, Plan* plan
) noexcept nogil:
    """Place the jobs in list order, and leave the list sorted by their new ready times."""
    cdef Step step = shop.steps[number]
    cdef Offer[MOST_UNROLLED] offers
    cdef Offer* offer
    cdef Py_ssize_t allowance = <Py_ssize_t>INSERTION_LIMIT * shop.jobs, position, slot, sure
    cdef vreal ready
    cdef vint job, choice
    if options & COMPACT:
        unroll(&step, machines, &batch.floor, offers)
    # Dense setups outgrow the nearest caches, and nearly every line of them is used.
    # So the last batch to have its turn streams the next step's in, a column for each job.
    cdef const uint8_t* upcoming = shop.setups
    cdef int ahead = 0
    if options & PACKED and shop.options & DENSE_SETUPS and number + 1 < shop.passes * shop.stages:
        upcoming += shop.steps[number + 1].setup_offset
        ahead = shop.column_size if batch.is_last else 0
    if step.tag or number < shop.stages:
        forget_rows(&shop, options, &step, batch.floor)
    if options & GATHERS and batch.size:
        locate_setups(&shop, &step, batch.floor, batch.job[0])
        for slot in range(machines):
            offer = &batch.floor.offers[slot]
            offer.setup = setups_at(&shop, options, 0, &offer.offset)
    for position in range(batch.size):
        job = batch.job[position]
        for slot in range(0, ahead, 64):
            prefetch(upcoming + position * ahead + slot)
        if options & GATHERS:
            ready = place_looking_ahead(
                &shop, options, &step, batch.floor, &batch.job[position],
                batch.job[min(position + 1, batch.size - 1)], batch.ready[position], &choice,
            )
        else:
            ready = place_each(
                &shop, options, &step, batch.floor, &batch.job[position], batch.ready[position],
                &choice,
            )
        if options & WAITS:  # In real time until the list is sorted, or all in a break would tie.
            ready = in_real_time(shop.shared_hours, ready)
            ready = ready + gather(step.waits, &batch.job[position])
        if plan:
            record(plan, &step, (<lane_int*>&batch.job[position])[0], (<lane_int*>&choice)[0])
        # A job seldom overtakes more than one job on each other machine. Taking that many steps
        # unasked makes the loop's length predictable.
        sure = machines - 1 if options & COMPACT else min(machines - 1, position)
        for slot in range(sure):
            sink(batch, position - slot, &ready, &job)
        slot = position - sure
        while vany(vless(ready, batch.ready[slot - 1])) and allowance > 0:
            sink(batch, slot, &ready, &job)
            slot -= 1
            allowance -= 1
        batch.ready[slot] = ready
        batch.job[slot] = job
    if allowance <= 0:
        sort_lanes(batch.size, batch)
    if options & WAITS and shop.shared_hours:
        to_open_time(shop.shared_hours, <real*>batch.ready, batch.size * LANES)


cdef inline void sink(Batch batch, Py_ssize_t slot, vreal* ready, vint* job) noexcept nogil:
    """Of the job in hand and the one before the slot, put the later there, and take the other."""
    cdef vreal before = batch.ready[slot - 1]
    cdef vint other = batch.job[slot - 1]
    cdef vmask overtakes = vless(ready[0], before)  # Strict, so tied jobs keep their order.
    batch.ready[slot] = vmax(ready[0], before)
    batch.job[slot] = vselect_int(overtakes, other, job[0])
    ready[0] = vmin(ready[0], before)
    job[0] = vselect_int(overtakes, job[0], other)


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
