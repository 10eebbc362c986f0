# Calendars and waits, in lanes. Lanes that meet a break are few, and are timed one by one.
# It needs floor.pxi.

from rhfs._native.shop.vector cimport first_lane, lanes_in, mask_of, vless, vmask, vmax, vselect

cdef double LANE_ERROR = DOUBLE_ERROR if sizeof(real) == 8 else 5e-7


cdef inline vreal ends_within(
    int options, const Calendar* calendar, bint unbroken, Windows* windows,
    vreal free, vreal ready, vreal setup, vreal time, vreal end, vreal limit,
) noexcept nogil:
    """Correct the ends for the machine's calendar. Those from `limit` on may be left too early."""
    if not calendar:
        return end
    cdef vreal begin = free if options & ANTICIPATORY else vmax(free, ready)
    cdef unsigned lanes = lanes_in(vless(end, limit)) & (
        lanes_in(vless(begin, windows.opens)) | lanes_in(vless(windows.closes, end))
    )
    if unlikely(lanes):
        return ends_by_lane(calendar, unbroken, lanes, windows, begin, ready, setup, time, end)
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
        windows.closed = vselect(own, splat(window.closed), windows.closed)
    return ends


cdef inline double lane_of(const vreal* values, int lane) noexcept nogil:
    return (<const real*>values)[lane]


cdef vreal after_wait(const Calendar* hours, vreal end, real wait) noexcept nogil:
    cdef int lane
    if not hours:
        return end + splat(wait)
    for lane in range(LANES):
        if lane_of(&end, lane) < INFINITY:
            (<real*>&end)[lane] = ready_after(hours, lane_of(&end, lane), wait, LANE_ERROR)
    return end


cdef inline vreal in_real_time(const Calendar* hours, vreal ends) noexcept nogil:
    cdef vreal times = ends
    if hours:
        to_real_time(hours, <real*>&times, LANES)
        return times
    return ends


cdef void to_real_time(const Calendar* hours, real* ends, int count) noexcept nogil:
    cdef int index
    for index in range(count):
        ends[index] = end_in_real_time(hours, ends[index], LANE_ERROR)


cdef void to_open_time(const Calendar* hours, real* times, int count) noexcept nogil:
    cdef int index
    for index in range(count):
        times[index] = worked(hours, times[index])


cdef void complete_jobs(const Tables* shop, vreal* ends) noexcept nogil:
    """Turn each job's last end into its completion."""
    cdef int job
    if shop.shared_hours:
        to_real_time(shop.shared_hours, <real*>ends, shop.jobs * LANES)
    for job in range(shop.jobs):
        ends[job] = ends[job] + splat(shop.tail[job])
