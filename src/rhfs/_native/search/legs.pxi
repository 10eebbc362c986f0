# The leg decoder. Each job's route is cut into legs: whole passes, parts of passes, or single
# operations. A list of all legs is decoded in order, so passes interleave freely and nothing needs
# sorting. Each operation goes to the machine where it ends first.
#
# The lanes share one list. A lane moves a leg by sitting it out where it stands and running it
# alone elsewhere. So every lane always has the same job in hand, and there is nothing to gather.


cdef struct Leg:
    int job
    int first_step
    int stop_step
    int first_leg  # A job's legs are numbered consecutively, in route order.
    int stop_leg


cdef struct Detour:
    # In one lane, a leg runs just before the position `target` of the list.
    int leg
    int target
    int lane
    int next  # Detour with the same target. They are numbered from 1, and 0 is none.


cdef struct LegList:
    int size
    const Leg* legs
    int* order
    int* where  # By leg: its position.
    Detour* detours
    # By position, and zero between uses: the lanes that sit out, and the first detour to here.
    unsigned* absent
    int* arriving


cdef struct Walk:
    # How far a list has been decoded.
    vreal* ready
    Floor floor


cdef Py_ssize_t walk_bytes(const Tables* shop) noexcept nogil:
    return padded(shop.jobs * sizeof(vreal) + floor_bytes(shop))


cdef inline Walk walk_at(const Tables* shop, uint8_t* memory) noexcept nogil:
    cdef Walk walk
    walk.ready = <vreal*>memory
    walk.floor = floor_at(shop, walk.ready + shop.jobs)
    return walk


cdef inline bint walks_compactly(const Tables* shop, const Plan* plan) noexcept nogil:
    cdef int rules = shop.options & RULES
    return is_compact(shop) and not plan and (
        rules == PACKED or rules == SETUPS | PACKED or rules == SETUPS | PACKED | LEARNING
    )


cdef void clear_walk(const Tables* shop, Walk walk, const Plan* plan) noexcept nogil:
    """`plan` is the one that `decode_legs` will get."""
    cdef int job
    clear_floor(shop, walk.floor)
    pack_state(shop, walk.floor, shop.widest if walks_compactly(shop, plan) else 0)
    for job in range(shop.jobs):
        walk.ready[job] = splat(shop.release[job])


cdef void link_detours(LegList* legs, int after, int last) noexcept nogil:
    """Put the detours (after, last] into effect for the next decoding or rewriting."""
    cdef Detour* detour
    cdef int number
    for number in range(last, after, -1):
        detour = &legs.detours[number]
        detour.next = legs.arriving[detour.target]
        legs.arriving[detour.target] = number
        legs.absent[legs.where[detour.leg]] |= 1U << detour.lane


cdef void rewrite(LegList* legs, int first, int* order) noexcept nogil:
    """Write the list from position `first` on, as one lane's linked detours change it."""
    cdef int position, number, size = first
    for position in range(first, legs.size + 1):
        number = legs.arriving[position]
        while number:
            order[size] = legs.detours[number].leg
            size += 1
            number = legs.detours[number].next
        if position < legs.size and not legs.absent[position]:
            order[size] = legs.order[position]
            size += 1
        legs.arriving[position] = legs.absent[position] = 0


cdef void decode_legs(
    const Tables* shop, const LegList* legs, Walk walk, int first, int stop, Plan* plan
) noexcept nogil:
    """Walk on through positions [first, stop). The first lane's operations go into `plan`."""
    cdef int rules = NONE if plan else shop.options & RULES
    cdef bint compact = walks_compactly(shop, plan)
    cdef Walker other = walk_any_plant if shop.options & (CALENDARS | WAITS) else walk_any
    # A copy of the loop for each common kind of shop, and two for all others.
    if rules == PACKED and compact:
        walk_legs(shop[0], COMPACT | PACKED, legs[0], walk, first, stop, NULL)
    elif rules == PACKED:
        walk_legs(shop[0], PACKED, legs[0], walk, first, stop, NULL)
    elif rules == SETUPS | PACKED and compact:
        walk_legs(shop[0], COMPACT | SETUPS | PACKED, legs[0], walk, first, stop, NULL)
    elif rules == SETUPS | PACKED:
        walk_legs(shop[0], SETUPS | PACKED, legs[0], walk, first, stop, NULL)
    elif rules == SETUPS | PACKED | LEARNING and compact:
        walk_legs(shop[0], COMPACT | SETUPS | PACKED | LEARNING, legs[0], walk, first, stop, NULL)
    elif rules == SETUPS | PACKED | LEARNING:
        walk_legs(shop[0], SETUPS | PACKED | LEARNING, legs[0], walk, first, stop, NULL)
    else:
        other(shop, legs, walk, first, stop, plan)


ctypedef void (*Walker)(const Tables*, const LegList*, Walk, int, int, Plan*) noexcept nogil


cdef void walk_any(
    const Tables* shop, const LegList* legs, Walk walk, int first, int stop, Plan* plan
) noexcept nogil:
    walk_legs(shop[0], shop.options & PLAIN_RULES, legs[0], walk, first, stop, plan)


cdef void walk_any_plant(
    const Tables* shop, const LegList* legs, Walk walk, int first, int stop, Plan* plan
) noexcept nogil:
    walk_legs(shop[0], shop.options & RULES, legs[0], walk, first, stop, plan)


def plan_legs(Shop shop, const int[:, ::1] table, const int[::1] order):
    """The [operation, 3] job, step and machine that a list decodes to."""
    tasks_array = np.empty((shop.operations, 3), np.intc)
    cdef int[:, ::1] tasks = tasks_array
    cdef int[:, ::1] unused = np.zeros((2, order.shape[0] + 1), np.intc)
    cdef uint8_t[::1] memory = allocate(walk_bytes(&shop.tables), np.uint8)
    cdef Walk walk = walk_at(&shop.tables, &memory[0])
    cdef Plan plan = Plan(<Task*>&tasks[0, 0], 0)
    cdef LegList legs
    legs.legs, legs.order = <const Leg*>&table[0, 0], <int*>&order[0]
    legs.absent, legs.arriving = <unsigned*>&unused[0, 0], &unused[1, 0]
    with nogil:
        clear_walk(&shop.tables, walk, &plan)
        decode_legs(&shop.tables, &legs, walk, 0, order.shape[0], &plan)
    return tasks_array


cdef inline void walk_legs(
    Tables shop, int options, LegList legs, Walk walk, int position, int stop, Plan* plan
) noexcept nogil:
    cdef const Detour* detour
    cdef int leg
    cdef unsigned lanes
    while position < stop or legs.arriving[position]:
        if legs.arriving[position]:
            detour = &legs.detours[legs.arriving[position]]
            legs.arriving[position] = detour.next
            leg, lanes = detour.leg, 1U << detour.lane
        else:
            leg, lanes = legs.order[position], ~legs.absent[position]
            legs.absent[position] = 0
            position += 1
        send_leg(&shop, options, walk, legs.legs[leg], mask_of(lanes), plan)


cdef inline void send_leg(
    const Tables* shop, int options, Walk walk, Leg leg, vmask lanes, Plan* plan
) noexcept nogil:
    cdef vreal ready = vselect(lanes, walk.ready[leg.job], splat(INFINITY))
    cdef vint choice
    cdef const Step* step
    cdef int number, plain = options & LEARNING
    for number in range(leg.first_step, leg.stop_step):
        step = &shop.steps[number]
        if step.unlimited:
            ready = place_common(shop, plain, step, walk.floor, leg.job, ready, &choice)
            walk.floor.machines[step.first_machine].free = splat(0)
        elif not options & COMPACT or step.machines > MOST_UNROLLED:
            ready = place_common(shop, options, step, walk.floor, leg.job, ready, &choice)
        elif step.machines == 1:
            ready = place_among(1, shop, options, step[0], walk.floor, leg.job, ready)
        elif step.machines == 2:
            ready = place_among(2, shop, options, step[0], walk.floor, leg.job, ready)
        elif step.machines == 3:
            ready = place_among(3, shop, options, step[0], walk.floor, leg.job, ready)
        elif step.machines == 4:
            ready = place_among(4, shop, options, step[0], walk.floor, leg.job, ready)
        elif step.machines == 5:
            ready = place_among(5, shop, options, step[0], walk.floor, leg.job, ready)
        elif step.machines == 6:
            ready = place_among(6, shop, options, step[0], walk.floor, leg.job, ready)
        elif step.machines == 7:
            ready = place_among(7, shop, options, step[0], walk.floor, leg.job, ready)
        elif step.machines == 8:
            ready = place_among(8, shop, options, step[0], walk.floor, leg.job, ready)
        else:
            ready = place_among(9, shop, options, step[0], walk.floor, leg.job, ready)
        if options & step.options & WAITS and step.waits[leg.job]:
            ready = after_wait(shop.clock, ready, step.waits[leg.job])
        if plan:
            record(plan, leg.job, number, (<lane_int*>&choice)[0])
    walk.ready[leg.job] = vselect(lanes, ready, walk.ready[leg.job])


cdef inline vreal place_among(
    int machines, const Tables* shop, int options, Step step, Floor floor, int job, vreal ready
) noexcept nogil:
    cdef Offer[MOST_UNROLLED] offers
    cdef vint choice
    unroll(&step, machines, &floor, offers)
    return place_common(shop, options, &step, floor, job, ready, &choice)
