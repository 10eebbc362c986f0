# The segment decoder. Each job's route is cut into segments: whole passes, parts of passes, or
# single operations. A list of all segments is decoded in order, so passes interleave freely and
# nothing needs sorting. Each operation goes to the machine where it ends first.
# It needs grid.pxi and placement.pxi.
#
# The lanes share one list. A lane moves a segment by sitting it out where it stands and running it
# alone elsewhere. So every lane always has the same job in hand, and there is nothing to gather.


cdef struct Segment:
    int job
    int first_step
    int stop_step
    int first_segment  # A job's segments are numbered consecutively, in route order.
    int stop_segment


cdef struct Detour:
    # In one lane, a segment runs just before the position `target` of the list.
    int segment
    int target
    int lane
    int next  # Detour with the same target. They are numbered from 1, and 0 is none.


cdef struct SegmentList:
    int size
    const Segment* segments
    int* order
    int* where  # By segment: its position.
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
    """`plan` is the one that `decode_segments` will get."""
    cdef int job
    clear_floor(shop, walk.floor)
    pack_state(shop, walk.floor, shop.widest if walks_compactly(shop, plan) else 0)
    for job in range(shop.jobs):
        walk.ready[job] = splat(shop.release[job])


cdef void link_detours(SegmentList* segments, int after, int last) noexcept nogil:
    """Put the detours (after, last] into effect for the next decoding or rewriting."""
    cdef Detour* detour
    cdef int number
    for number in range(last, after, -1):
        detour = &segments.detours[number]
        detour.next = segments.arriving[detour.target]
        segments.arriving[detour.target] = number
        segments.absent[segments.where[detour.segment]] |= 1U << detour.lane


cdef void rewrite(SegmentList* segments, int first, int* order) noexcept nogil:
    """Write the list from position `first` on, as one lane's linked detours change it."""
    cdef int position, number, size = first
    for position in range(first, segments.size + 1):
        number = segments.arriving[position]
        while number:
            order[size] = segments.detours[number].segment
            size += 1
            number = segments.detours[number].next
        if position < segments.size and not segments.absent[position]:
            order[size] = segments.order[position]
            size += 1
        segments.arriving[position] = segments.absent[position] = 0


cdef void decode_segments(
    const Tables* shop, const SegmentList* segments, Walk walk, int first, int stop, Plan* plan
) noexcept nogil:
    """Walk on through positions [first, stop). The first lane's operations go into `plan`."""
    cdef int rules = NONE if plan else shop.options & RULES
    cdef bint compact = walks_compactly(shop, plan)
    cdef Walker other = walk_any_plant if shop.options & RULES & ~PLAIN_RULES else walk_any
    # A copy of the loop for each common kind of shop, and two for all others.
    if rules == PACKED and compact:
        walk_segments(shop[0], COMPACT | PACKED, segments[0], walk, first, stop, NULL)
    elif rules == PACKED:
        walk_segments(shop[0], PACKED, segments[0], walk, first, stop, NULL)
    elif rules == SETUPS | PACKED and compact:
        walk_segments(shop[0], COMPACT | SETUPS | PACKED, segments[0], walk, first, stop, NULL)
    elif rules == SETUPS | PACKED:
        walk_segments(shop[0], SETUPS | PACKED, segments[0], walk, first, stop, NULL)
    elif rules == SETUPS | PACKED | LEARNING and compact:
        walk_segments(
            shop[0], COMPACT | SETUPS | PACKED | LEARNING, segments[0], walk, first, stop, NULL
        )
    elif rules == SETUPS | PACKED | LEARNING:
        walk_segments(shop[0], SETUPS | PACKED | LEARNING, segments[0], walk, first, stop, NULL)
    else:
        other(shop, segments, walk, first, stop, plan)


ctypedef void (*Walker)(const Tables*, const SegmentList*, Walk, int, int, Plan*) noexcept nogil


cdef void walk_any(
    const Tables* shop, const SegmentList* segments, Walk walk, int first, int stop, Plan* plan
) noexcept nogil:
    walk_segments(shop[0], shop.options & PLAIN_RULES, segments[0], walk, first, stop, plan)


cdef void walk_any_plant(
    const Tables* shop, const SegmentList* segments, Walk walk, int first, int stop, Plan* plan
) noexcept nogil:
    walk_segments(shop[0], shop.options & RULES, segments[0], walk, first, stop, plan)


def plan_segments(Grid shop, const int[:, ::1] table, const int[::1] order):
    """The [operation, 2] operation and machine that a list decodes to."""
    tasks_array = np.empty((shop.operations, 2), np.intc)
    cdef int[:, ::1] tasks = tasks_array
    cdef int[:, ::1] unused = np.zeros((2, order.shape[0] + 1), np.intc)
    cdef uint8_t[::1] memory = allocate(walk_bytes(&shop.tables), np.uint8)
    cdef Walk walk = walk_at(&shop.tables, &memory[0])
    cdef Plan plan = Plan(<Task*>&tasks[0, 0], 0)
    cdef SegmentList segments
    segments.segments, segments.order = <const Segment*>&table[0, 0], <int*>&order[0]
    segments.absent, segments.arriving = <unsigned*>&unused[0, 0], &unused[1, 0]
    with nogil:
        clear_walk(&shop.tables, walk, &plan)
        decode_segments(&shop.tables, &segments, walk, 0, order.shape[0], &plan)
    return tasks_array


cdef inline void walk_segments(
    Tables shop, int options, SegmentList segments, Walk walk, int position, int stop, Plan* plan
) noexcept nogil:
    cdef const Detour* detour
    cdef int segment
    cdef unsigned lanes
    while position < stop or segments.arriving[position]:
        if segments.arriving[position]:
            detour = &segments.detours[segments.arriving[position]]
            segments.arriving[position] = detour.next
            segment, lanes = detour.segment, 1U << detour.lane
        else:
            segment, lanes = segments.order[position], ~segments.absent[position]
            segments.absent[position] = 0
            position += 1
        send_segment(&shop, options, walk, segments.segments[segment], mask_of(lanes), plan)


cdef inline void send_segment(
    const Tables* shop, int options, Walk walk, Segment segment, vmask lanes, Plan* plan
) noexcept nogil:
    cdef vreal ready = vselect(lanes, walk.ready[segment.job], splat(INFINITY))
    cdef vint choice
    cdef const Step* step
    cdef int number, plain = options & (LEARNING | OWN_LEARNING)
    for number in range(segment.first_step, segment.stop_step):
        step = &shop.steps[number]
        if step.unlimited:
            ready = place_common(shop, plain, step, walk.floor, segment.job, ready, &choice)
            walk.floor.machines[step.first_machine].free = splat(0)
        elif not options & COMPACT or step.machines > MOST_UNROLLED:
            ready = place_common(shop, options, step, walk.floor, segment.job, ready, &choice)
        elif step.machines == 1:
            ready = place_among(1, shop, options, step[0], walk.floor, segment.job, ready)
        elif step.machines == 2:
            ready = place_among(2, shop, options, step[0], walk.floor, segment.job, ready)
        elif step.machines == 3:
            ready = place_among(3, shop, options, step[0], walk.floor, segment.job, ready)
        elif step.machines == 4:
            ready = place_among(4, shop, options, step[0], walk.floor, segment.job, ready)
        elif step.machines == 5:
            ready = place_among(5, shop, options, step[0], walk.floor, segment.job, ready)
        elif step.machines == 6:
            ready = place_among(6, shop, options, step[0], walk.floor, segment.job, ready)
        elif step.machines == 7:
            ready = place_among(7, shop, options, step[0], walk.floor, segment.job, ready)
        elif step.machines == 8:
            ready = place_among(8, shop, options, step[0], walk.floor, segment.job, ready)
        else:
            ready = place_among(9, shop, options, step[0], walk.floor, segment.job, ready)
        if options & step.options & WAITS and step.waits[segment.job]:
            ready = after_wait(shop.shared_hours, ready, step.waits[segment.job])
        if plan:
            record(plan, step, segment.job, (<lane_int*>&choice)[0])
    walk.ready[segment.job] = vselect(lanes, ready, walk.ready[segment.job])


cdef inline vreal place_among(
    int machines, const Tables* shop, int options, Step step, Floor floor, int job, vreal ready
) noexcept nogil:
    cdef Offer[MOST_UNROLLED] offers
    cdef vint choice
    unroll(&step, machines, &floor, offers)
    return place_common(shop, options, &step, floor, job, ready, &choice)
