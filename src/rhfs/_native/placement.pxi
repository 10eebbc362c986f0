# Put one operation on the machine where it ends first, in every lane at once.
#
# `options` are the shop's. Callers pass a constant where they can, which leaves only the code that
# those options need. A lane whose job skips the step, or whose `ready` is infinite, is left as it
# was: its `choice` of machine is -1, and `ready` is returned in place of an end.

from rhfs._native.vector cimport (
    LANES, gather, gather_int, gather_packed, lookup, lookup_packed, splat, splat_int, vequal,
    vint, vless, vmask, vmax, vmax_int, vmin, vreal, vscale, vselect, vselect_int,
)

cdef enum:
    FEW_LANES = 4  # Up to this many, a store for each lane beats a blend for each machine.
    NO_ROW = -0x7FFFFFFF  # Added to the offset of any setup, it gives a negative number.
    SHORT_COLUMN = 256  # Bytes of setups up to which shuffling beats loading lane by lane.


cdef struct Machine:
    vreal free
    vint row  # The offset of its last family within a column of setups.
    vreal tag  # Of its last operation; only `place_common` keeps it.


cdef struct Counter:
    vint done
    vreal factor  # For the next operation.


cdef struct Offer:
    # What one machine would need for the operation in hand.
    vint offset
    vreal setup
    vreal time


cdef struct Floor:
    Machine* machines
    Counter* counters
    Offer* offers


cdef inline int counters_in_use(const Tables* shop) noexcept nogil:
    return shop.counters if shop.options & LEARNING else 0


cdef Py_ssize_t floor_bytes(const Tables* shop) noexcept nogil:
    return (
        shop.machines * sizeof(Machine)
        + counters_in_use(shop) * sizeof(Counter)
        + shop.widest * sizeof(Offer)
    )


cdef inline Floor floor_at(const Tables* shop, void* memory) noexcept nogil:
    cdef Floor floor
    floor.machines = <Machine*>memory
    floor.counters = <Counter*>(floor.machines + shop.machines)
    floor.offers = <Offer*>(floor.counters + counters_in_use(shop))
    return floor


cdef void clear_floor(const Tables* shop, Floor floor, lane_int row) noexcept nogil:
    cdef int index
    for index in range(shop.machines):
        floor.machines[index].free = splat(0)
        floor.machines[index].row = splat_int(row)
        floor.machines[index].tag = splat(-1)
    for index in range(counters_in_use(shop)):
        floor.counters[index].done = splat_int(0)
        floor.counters[index].factor = splat(1)


cdef inline vreal place_each(
    const Tables* shop, int options, const Step* step, Floor floor,
    const vint* job, vreal ready, vreal* choice,
) noexcept nogil:
    """Each lane has a job of its own. A machine that needs an initial setup must have NO_ROW."""
    cdef Machine* machines = floor.machines + step.first_machine
    cdef vint family = gather_int(shop.family, job) if options & FAMILIES else job[0]
    cdef vint column = vscale(family, shop.next_stride) + splat_int(step.setup_offset)
    cdef vint initial = vscale(family, shop.initial_stride) + splat_int(step.initial_offset)
    cdef const real* times
    cdef int index
    if options & SETUPS:
        # Two loops, so that no load has to wait for the store just before it.
        for index in range(step.machines):
            floor.offers[index].offset = vmax_int(machines[index].row + column, initial)
        for index in range(step.machines):
            floor.offers[index].setup = setups_at(shop, options, 0, &floor.offers[index].offset)
    for index in range(step.machines if options & MACHINE_TIMES else 1):
        times = step.times + index * shop.machine_stride
        floor.offers[index].time = (
            lookup(times, job) if shop.options & FEW_JOBS else gather(times, job)
        )
    return take_best_offer(
        shop, options, step, floor, vscale(family, shop.previous_stride), False, ready, choice
    )


cdef inline vreal place_common(
    const Tables* shop, int options, const Step* step, Floor floor,
    int job, vreal ready, vreal* choice,
) noexcept nogil:
    """All lanes have the same job, so they share its time and its column of setups."""
    cdef Machine* machines = floor.machines + step.first_machine
    cdef int index, family = shop.family[job] if options & FAMILIES else job
    cdef Py_ssize_t column = step.setup_offset + family * shop.next_stride
    cdef vreal setup, initial
    if options & SETUPS:
        initial = splat(setup_at(shop, step.initial_offset + family * shop.initial_stride))
        for index in range(step.machines):
            if options & PACKED and shop.column_size <= SHORT_COLUMN:
                setup = lookup_packed(
                    shop.setups + column, &machines[index].row, shop.packed_mask, shop.column_size
                )
            else:
                setup = setups_at(shop, options, column, &machines[index].row)
            floor.offers[index].setup = vselect(
                vequal(machines[index].tag, splat(step.tag)), setup, initial
            )
    for index in range(step.machines if options & MACHINE_TIMES else 1):
        floor.offers[index].time = splat(step.times[index * shop.machine_stride + job])
    return take_best_offer(
        shop, options, step, floor, splat_int(family * shop.previous_stride), True, ready, choice
    )


cdef inline vreal setups_at(
    const Tables* shop, int options, Py_ssize_t base, const vint* offset
) noexcept nogil:
    if options & PACKED:
        return gather_packed(shop.setups + base, offset, shop.packed_mask)
    return gather(<const real*>shop.setups + base, offset)


cdef inline vreal end_times(
    int options, vreal free, vreal ready, vreal setup, vreal time, vreal factor
) noexcept nogil:
    """The timing rule in lanes; `end_time` is its scalar twin."""
    if options & ANTICIPATORY:
        return vmax(free + setup * factor, ready) + time * factor
    return vmax(free, ready) + (setup + time if options & SETUPS else time) * factor  # Eq. 16


cdef inline vreal take_best_offer(
    const Tables* shop, int options, const Step* step, Floor floor,
    vint row, bint keep_tag, vreal ready, vreal* choice,
) noexcept nogil:
    cdef Machine* machines = floor.machines + step.first_machine
    cdef Counter* counters = floor.counters + step.first_counter
    cdef vreal time = floor.offers[0].time, setup = splat(0), factor = splat(1), end
    cdef vreal best = splat(INFINITY), chosen = splat(-1), number = splat(0)
    cdef vint done = splat_int(0)
    cdef vmask mask
    cdef int index
    for index in range(step.machines):
        if options & MACHINE_TIMES:
            time = floor.offers[index].time
        if options & SETUPS:
            setup = floor.offers[index].setup
        if options & LEARNING:
            factor = counters[index].factor
        end = end_times(options, machines[index].free, ready, setup, time, factor)
        mask = vless(end, best)  # Strict, so that the lowest index wins a tie.
        best = vmin(end, best)
        chosen = vselect(mask, number, chosen)
        number = number + splat(1)
        if options & LEARNING and LANES > FEW_LANES:
            done = vselect_int(mask, counters[index].done, done)
    if LANES <= FEW_LANES:
        update_by_lane(shop, options, step, floor, chosen, best, row, keep_tag)
    else:
        update_by_machine(shop, options, step, floor, chosen, best, row, keep_tag, done)
    choice[0] = chosen
    return vselect(vless(best, splat(INFINITY)), best, ready)


cdef inline void update_by_machine(
    const Tables* shop, int options, const Step* step, Floor floor,
    vreal chosen, vreal end, vint row, bint keep_tag, vint done,
) noexcept nogil:
    cdef Machine* machines = floor.machines + step.first_machine
    cdef Counter* counters = floor.counters + step.first_counter
    cdef vreal number = splat(0), factor = splat(1)
    cdef vmask mask
    cdef int index
    if options & LEARNING:
        floor.offers[0].offset = done = done + splat_int(1)
        if shop.options & FEW_POSITIONS:
            factor = lookup(shop.factors, &floor.offers[0].offset)
        else:
            factor = gather(shop.factors, &floor.offers[0].offset)
    for index in range(step.machines):
        mask = vequal(chosen, number)
        number = number + splat(1)
        machines[index].free = vselect(mask, end, machines[index].free)
        if options & SETUPS:
            machines[index].row = vselect_int(mask, row, machines[index].row)
        if options & SETUPS and keep_tag:
            machines[index].tag = vselect(mask, splat(step.tag), machines[index].tag)
        if options & LEARNING:
            counters[index].done = vselect_int(mask, done, counters[index].done)
            counters[index].factor = vselect(mask, factor, counters[index].factor)


cdef inline void update_by_lane(
    const Tables* shop, int options, const Step* step, Floor floor,
    vreal chosen, vreal end, vint row, bint keep_tag,
) noexcept nogil:
    cdef Machine* machine
    cdef Counter* counter
    cdef int lane
    cdef Py_ssize_t index
    for lane in range(LANES):
        index = <Py_ssize_t>(<real*>&chosen)[lane]
        if index < 0:
            continue
        machine = floor.machines + step.first_machine + index
        (<real*>&machine.free)[lane] = (<real*>&end)[lane]
        if options & SETUPS:
            (<lane_int*>&machine.row)[lane] = (<lane_int*>&row)[lane]
        if options & SETUPS and keep_tag:
            (<real*>&machine.tag)[lane] = step.tag
        if options & LEARNING:
            counter = floor.counters + step.first_counter + index
            (<lane_int*>&counter.done)[lane] += 1
            (<real*>&counter.factor)[lane] = shop.factors[(<lane_int*>&counter.done)[lane]]
