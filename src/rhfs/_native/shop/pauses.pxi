# Calendars and waits, in lanes. Lanes that meet a break are few, and are timed one by one.

from rhfs._native.shop.vector cimport first_lane, lanes_in, mask_of, vless, vmask, vmax, vselect

cdef double LANE_ERROR = DOUBLE_ERROR if sizeof(real) == 8 else 5e-7


cdef inline vreal ends_within(
    int options, const Step* step, int machine, Windows* windows,
    vreal free, vreal ready, vreal setup, vreal time, vreal end, vreal limit,
) noexcept nogil:
    """Correct the ends for the machine's calendar. Those from `limit` on may be left too early."""
    if not step.calendars[machine]:
        return end
    cdef vreal begin = free if options & ANTICIPATORY else vmax(free, ready)
    cdef unsigned lanes = lanes_in(vless(end, limit)) & (
        lanes_in(vless(begin, windows.opens)) | lanes_in(vless(windows.closes, end))
    )
    if unlikely(lanes):
        return ends_by_lane(
            step.calendars[machine], step.unbroken, lanes, windows, begin, ready, setup, time, end
        )
    return end


cdef vreal ends_by_lane(
    const Calendar* calendar, bint unbroken, unsigned lanes, Windows* windows,
    vreal begin, vreal ready, vreal setup, vreal time, vreal end,
) noexcept nogil:
    cdef Window window
    cdef vmask own
    cdef vreal ends = end
    cdef double found
    cdef int lane
    while lanes:
        lane = first_lane(mask_of(lanes))
        own, lanes = mask_of(1U << lane), lanes & lanes - 1
        found = slot_within(
            calendar, unbroken, lane_of(&begin, lane), lane_of(&ready, lane),
            lane_of(&setup, lane), lane_of(&time, lane), lane_of(&end, lane), LANE_ERROR, &window,
        ).end
        # Blends, since a vector that is loaded just after a store to one lane has to wait.
        ends = vselect(own, splat(found), ends)
        windows.opens = vselect(own, splat(window.opens), windows.opens)
        windows.closes = vselect(own, splat(window.closes), windows.closes)
    return ends


cdef inline double lane_of(const vreal* values, int lane) noexcept nogil:
    return (<const real*>values)[lane]


cdef inline vreal after_waits(const Calendar* clock, vreal end, vreal wait) noexcept nogil:
    return waits_by_lane(clock, end, wait) if clock else end + wait


cdef vreal waits_by_lane(const Calendar* clock, vreal end, vreal wait) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        if lane_of(&end, lane) < INFINITY:
            (<real*>&end)[lane] = ready_after(
                clock, lane_of(&end, lane), lane_of(&wait, lane), LANE_ERROR
            )
    return end


cdef void complete_jobs(const Tables* shop, vreal* ends) noexcept nogil:
    """Turn each job's last end into its completion."""
    cdef real* each = <real*>ends
    cdef int index
    for index in range(shop.jobs * LANES if shop.clock else 0):
        each[index] = end_on_clock(shop.clock, each[index], LANE_ERROR)
    for index in range(shop.jobs):
        ends[index] = ends[index] + splat(shop.tail[index])
