# Put one operation on the machine where it ends first, in every lane at once.
# It needs pauses.pxi.
#
# `options` are the shop's. Callers pass a constant where they can, which leaves only the code that
# those options need. A lane whose job skips the step is left as it was: its `choice` of machine is
# -1, and `ready` is returned in place of an end.

from rhfs._native.shop.vector cimport (
    byte_as_real, byte_from, byte_to, bytes_where, gather, gather_at_once, gather_fresh, gather_int,
    gather_packed, gather_packed_at_once, lookup, lookup_packed, pick_common, pick_each, vmax_int,
    vmin, vscale,
)

cdef enum:
    FEW_LANES = 4  # Up to this many, a store for each lane beats a blend for each machine.
    MOST_UNROLLED = 9  # Callers have a copy of the code for each number of machines up to this.
    SHORT_COLUMN = 256  # Bytes of setups up to which shuffling beats loading lane by lane.


cdef inline vreal place_each(
    const Tables* shop, int options, const Step* step, Floor floor,
    const vint* job, vreal ready, vint* choice,
) noexcept nogil:
    """Each lane has a job of its own. Tags are not kept: `forget_rows` takes their place."""
    cdef Machine* machines = floor.machines + step.first_machine
    cdef const vint* family = job
    cdef vint gathered, curve = splat_int(0)
    cdef const real* times
    cdef int index, last
    if options & SETUPS and shop.options & FAMILIES:
        gathered, family = gather_int(step.columns, job), &gathered
    if options & SETUPS and options & COMPACT:
        # The last group apart, so that its size is a constant too.
        last = groups_of(step.machines) - 1
        for index in range(last):
            floor.offers[index].setups = pick_setups(
                shop, step, family, machines + index, LANE_BYTES
            )
        floor.offers[last].setups = pick_setups(
            shop, step, family, machines + last, step.machines - last * LANE_BYTES
        )
    elif options & SETUPS and not options & GATHERS:
        locate_setups(shop, step, floor, family[0])
        for index in range(step.machines):
            floor.offers[index].setup = setups_at(shop, options, 0, &floor.offers[index].offset)
    for index in range(step.machines if options & MACHINE_TIMES else 1):
        times = step.times + index * shop.machine_stride
        floor.offers[index].time = (
            lookup(times, job) if shop.options & FEW_JOBS else entries_at(options, times, job)
        )
    if options & OWN_FAMILIES:
        gathered = gather_int(step.rows, job)
    if options & OWN_LEARNING:
        curve = gather_int(step.curves, job)
    return take_best_offer(
        shop, options, step, floor, vscale(family[0], shop.previous_stride), curve, False, ready,
        choice,
    )


cdef inline vint locate_setups(
    const Tables* shop, const Step* step, Floor floor, vint family
) noexcept nogil:
    """Set each offer's `offset`, and return that of the families' columns.

    It is a loop of its own, so that no load of a setup has to wait for the store just before it.
    """
    cdef const Machine* machines = floor.machines + step.first_machine
    cdef vint column = vscale(family, shop.next_stride) + splat_int(step.setup_offset)
    cdef vint initial = vscale(family, shop.initial_stride) + splat_int(step.initial_offset)
    cdef int index
    for index in range(step.machines):
        floor.offers[index].offset = vmax_int(machines[index].row + column, initial)
    return column


cdef inline vreal place_looking_ahead(
    const Tables* shop, int options, const Step* step, Floor floor,
    const vint* job, vint next_job, vreal ready, vint* choice,
) noexcept nogil:
    """`place_each` under GATHERS, where each job is its own family and the offers have its setups.

    A gather takes long to arrive. So those for the next job begin before this one's machine is
    chosen: one for each machine as it stands, and one for the machine that will take this job.
    """
    cdef vint offset = locate_setups(shop, step, floor, next_job), number = splat_int(0)
    cdef int index
    for index in range(step.machines):
        floor.offers[index].next_setup = setups_at(shop, options, 0, &floor.offers[index].offset)
    offset = offset + vscale(job[0], shop.previous_stride)
    cdef vreal after_this = setups_at(shop, options, 0, &offset)
    ready = place_each(shop, options, step, floor, job, ready, choice)
    for index in range(step.machines):
        floor.offers[index].setup = vselect(
            vequal_int(choice[0], number), after_this, floor.offers[index].next_setup
        )
        number = number + splat_int(1)
    return ready


cdef inline vint pick_setups(
    const Tables* shop, const Step* step, const vint* family, const Machine* group, int machines
) noexcept nogil:
    cdef const uint8_t* columns = shop.setups + step.initial_offset
    return pick_each(columns, family, shop.next_stride, shop.column_size, group.row, machines)


cdef inline vreal place_common(
    const Tables* shop, int options, const Step* step, Floor floor,
    int job, vreal ready, vint* choice,
) noexcept nogil:
    """All lanes have the same job, so they share its time and its column of setups.

    A lane whose `ready` is infinite sits out, as if it skipped the step.
    """
    cdef Machine* machines = floor.machines + step.first_machine
    cdef int index, family = step.columns[job], row = step.rows[job] * shop.previous_stride
    cdef Py_ssize_t column = step.setup_offset + family * shop.next_stride
    cdef vreal setup, initial
    if options & SETUPS and options & COMPACT:
        for index in range(groups_of(step.machines)):
            floor.offers[index].setups = pick_common(
                shop.setups + step.initial_offset + family * shop.initial_stride, shop.column_size,
                bytes_where(machines[index].row, machines[index].tag, step.tag),
            )
    elif options & SETUPS:
        initial = splat(setup_at(shop, step.initial_offset + family * shop.initial_stride))
        for index in range(step.machines):
            if options & PACKED and shop.column_size <= SHORT_COLUMN:
                setup = lookup_packed(
                    shop.setups + column, &machines[index].row, shop.packed_mask, shop.column_size
                )
            else:
                setup = setups_at(shop, options, column, &machines[index].row)
            floor.offers[index].setup = vselect(
                vequal_int(machines[index].tag, splat_int(step.tag)), setup, initial
            )
    for index in range(step.machines if options & MACHINE_TIMES else 1):
        floor.offers[index].time = splat(step.times[index * shop.machine_stride + job])
    cdef vint curve = splat_int(step.curves[job] if options & OWN_LEARNING else 0)
    return take_best_offer(shop, options, step, floor, splat_int(row), curve, True, ready, choice)


cdef inline vreal setups_at(
    const Tables* shop, int options, Py_ssize_t base, const vint* offset
) noexcept nogil:
    if options & PACKED and options & GATHERS:
        return gather_packed_at_once(shop.setups + base, offset, shop.packed_mask)
    if options & PACKED:
        return gather_packed(shop.setups + base, offset, shop.packed_mask)
    return gather(<const real*>shop.setups + base, offset)


cdef inline vreal entries_at(int options, const real* table, const vint* index) noexcept nogil:
    return gather_at_once(table, index) if options & GATHERS else gather(table, index)


cdef inline vreal end_times(
    int options, vreal free, vreal ready, vreal setup, vreal time, vreal factor
) noexcept nogil:
    """The timing rule in lanes, but for calendars; `end_time` is its scalar twin."""
    if options & ANTICIPATORY:
        return vmax(free + setup * factor, ready) + time * factor
    return vmax(free, ready) + (setup + time if options & SETUPS else time) * factor  # Eq. 16


cdef inline vreal take_best_offer(
    const Tables* shop, int options, const Step* step, Floor floor,
    vint row, vint curve, bint keep_tag, vreal ready, vint* choice,
) noexcept nogil:
    cdef Machine* machines = floor.machines + step.first_machine
    cdef Counter* counters = floor.counters + step.first_counter
    cdef vreal time = floor.offers[0].time, setup = splat(0), factor = splat(1), end
    cdef vreal best = splat(INFINITY)
    cdef vint chosen = splat_int(0), number = splat_int(0), done = splat_int(0), offset
    cdef vmask mask
    cdef int index
    for index in range(step.machines):
        if options & MACHINE_TIMES:
            time = floor.offers[index].time
        if options & SETUPS and options & COMPACT:
            setup = byte_as_real(floor.offers[index // LANE_BYTES].setups, index % LANE_BYTES)
        elif options & SETUPS:
            setup = floor.offers[index].setup
        if options & OWN_LEARNING and not options & COMPACT:
            offset = curve + counters[index].done
            factor = gather(shop.factors, &offset)
        elif options & LEARNING:
            factor = counters[index].factor
        end = end_times(options, machines[index].free, ready, setup, time, factor)
        if options & CALENDARS:
            end = ends_within(
                options, step.calendars[index], step.unbroken,
                floor.windows + step.first_machine + index,
                machines[index].free, ready, setup * factor, time * factor, end, best,
            )
        mask = vless(end, best)  # Strict, so that the lowest index wins a tie.
        best = end if options & COMPACT and not index else vmin(end, best)
        chosen = vselect_int(mask, number, chosen)
        number = number + splat_int(1)
        if options & LEARNING and not options & COMPACT and LANES > FEW_LANES:
            done = vselect_int(mask, counters[index].done, done)
    if keep_tag or shop.options & SKIPS:  # Else no lane sits out: see `place_common`.
        mask = vless(best, splat(INFINITY))
        chosen, ready = vselect_int(mask, chosen, splat_int(-1)), vselect(mask, best, ready)
    else:
        ready = best
    if options & COMPACT:
        done = update_bytes(options, step, floor, chosen, row, keep_tag)
    if LANES <= FEW_LANES and not options & COMPACT:
        update_by_lane(shop, options, step, floor, chosen, best, row, keep_tag)
    else:
        update_by_machine(shop, options, step, floor, chosen, best, row, keep_tag, done)
    choice[0] = chosen
    return ready


cdef inline vint update_bytes(
    int options, const Step* step, Floor floor, vint chosen, vint row, bint keep_tag
) noexcept nogil:
    """Return how many operations the chosen machine had done."""
    cdef Machine* machines = floor.machines + step.first_machine
    cdef Counter* counters = floor.counters + step.first_counter
    cdef vint others, tag = splat_int(step.tag), done = splat_int(0)
    cdef int group
    for group in range(groups_of(step.machines)):
        others = ~byte_to(chosen, splat_int(0xFF))
        if options & SETUPS:
            machines[group].row = machines[group].row & others | byte_to(chosen, row + splat_int(1))
        if options & SETUPS and keep_tag:
            machines[group].tag = machines[group].tag & others | byte_to(chosen, tag)
        if options & LEARNING:
            done = done | byte_from(chosen, counters[group].done)
            counters[group].done = counters[group].done + byte_to(chosen, splat_int(1))
        chosen = chosen - splat_int(LANE_BYTES)
    return done


cdef inline void update_by_machine(
    const Tables* shop, int options, const Step* step, Floor floor,
    vint chosen, vreal end, vint row, bint keep_tag, vint done,
) noexcept nogil:
    cdef Machine* machines = floor.machines + step.first_machine
    cdef Counter* counters = floor.counters + step.first_counter
    cdef vreal factor = splat(1)
    cdef vint number = splat_int(0)
    cdef vmask mask
    cdef int index
    if options & LEARNING and LANES <= FEW_LANES:
        factor = gather_fresh(shop.factors + 1, done)
    elif options & LEARNING and shop.options & FEW_POSITIONS:
        factor = lookup(shop.factors + 1, &done)
    elif options & LEARNING:
        factor = entries_at(options, shop.factors + 1, &done)
    for index in range(step.machines):
        mask = vequal_int(chosen, number)
        number = number + splat_int(1)
        machines[index].free = vselect(mask, end, machines[index].free)
        if options & LEARNING:
            counters[index].factor = vselect(mask, factor, counters[index].factor)
        if options & COMPACT:
            continue
        if options & SETUPS:
            machines[index].row = vselect_int(mask, row, machines[index].row)
        if options & SETUPS and keep_tag:
            machines[index].tag = vselect_int(mask, splat_int(step.tag), machines[index].tag)
        if options & LEARNING:
            counters[index].done = vselect_int(mask, done + splat_int(1), counters[index].done)


cdef inline void update_by_lane(
    const Tables* shop, int options, const Step* step, Floor floor,
    vint chosen, vreal end, vint row, bint keep_tag,
) noexcept nogil:
    cdef Machine* machine
    cdef Counter* counter
    cdef int lane
    cdef Py_ssize_t index
    for lane in range(LANES):
        index = (<lane_int*>&chosen)[lane]
        if index < 0:
            continue
        machine = floor.machines + step.first_machine + index
        (<real*>&machine.free)[lane] = (<real*>&end)[lane]
        if options & SETUPS:
            (<lane_int*>&machine.row)[lane] = (<lane_int*>&row)[lane]
        if options & SETUPS and keep_tag:
            (<lane_int*>&machine.tag)[lane] = step.tag
        if options & LEARNING:
            counter = floor.counters + step.first_counter + index
            (<lane_int*>&counter.done)[lane] += 1
            (<real*>&counter.factor)[lane] = shop.factors[(<lane_int*>&counter.done)[lane]]
