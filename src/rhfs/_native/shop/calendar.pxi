# When a machine is open, and what that does to an operation. `rhfs.model.calendar` lays it out.
# It needs no other part.

from libc.math cimport INFINITY, fabs, floor

import numpy as np

from rhfs._native.shop.layout import lay_out_finder, lay_out_stretches
from rhfs.limits import STRANDED as _STRANDED

cdef extern from *:
    bint unlikely(bint) noexcept nogil

cdef double STRANDED = _STRANDED
cdef double DOUBLE_ERROR = 1.5e-14  # Relative to a time: 64 roundings.


cdef struct Stretch:
    double opens
    double closes
    double before  # Open time until it opens.
    double room  # The length of the longest stretch from this one on.


cdef struct Finder:
    # Rising edges, and for each of many equal buckets the first edge that is not below it.
    const double* edges
    const int* firsts
    double low, scale, last_bucket
    double repeats_from, period


cdef struct Calendar:
    const Stretch* stretches
    Finder by_time  # Of each stretch's close.
    Finder by_work  # Of the open time until then.
    double slack  # Work that misses a closing time by no more is done by then.


cdef struct Spot:
    # A stretch of the table, so many periods later.
    const Stretch* stretch
    double periods


cdef struct Window:
    # Work that lies within it needs no calendar.
    double opens
    double closes
    double closed  # For how long the machine has been closed before it.


cdef struct Slot:
    double start
    double end
    bint plain  # Whether the calendar changes nothing. Then `start` is not set.


cdef class Calendars:
    """Native copies of calendars. Equal ones are laid out once."""

    cdef dict known
    cdef list arrays

    def __init__(self):
        self.known, self.arrays = {}, []

    cdef const Calendar* of(self, calendar) except? NULL:
        if calendar is None:
            return NULL
        if calendar in self.known:
            return <const Calendar*><size_t>self.known[calendar]
        cdef Calendar* laid = <Calendar*>self.held(np.zeros(sizeof(Calendar) // 8 + 1))
        laid.stretches = <const Stretch*>self.held(lay_out_stretches(calendar))
        laid.by_time = self.finder(calendar.closes, calendar.repeats_from, calendar.period)
        laid.by_work = self.finder(calendar.until, calendar.repeats_from_work, calendar.gain)
        laid.slack = calendar.slack
        self.known[calendar] = <size_t>laid
        return laid

    cdef Finder finder(self, edges, double repeats_from, double period) except *:
        firsts, low, scale = lay_out_finder(edges)
        return Finder(
            <const double*>self.held(edges), <const int*>self.held(firsts), low, scale,
            len(firsts) - 1, repeats_from if edges[len(edges) - 1] < INFINITY else INFINITY, period,
        )

    cdef void* held(self, array) except NULL:
        array = np.ascontiguousarray(array)
        self.arrays.append(array)
        return <void*><size_t>array.ctypes.data


cdef inline Spot find(const Calendar* calendar, const Finder* finder, double value) noexcept nogil:
    """The first stretch whose edge lies beyond a finite value."""
    cdef Spot spot
    spot.periods = 0
    if value >= finder.repeats_from + finder.period:
        spot.periods = floor((value - finder.repeats_from) / finder.period)
        value = min(value - spot.periods * finder.period, finder.repeats_from + finder.period)
        value = max(value, finder.repeats_from)  # At huge times, rounding exceeds a period.
    cdef double bucket = min(max((value - finder.low) * finder.scale, 0.0), finder.last_bucket)
    cdef int at = finder.firsts[<int>bucket]
    at += finder.edges[at] <= value  # Without a branch, since it is as likely as not.
    while finder.edges[at] <= value:
        at += 1
    spot.stretch = calendar.stretches + at
    return spot


cdef inline double slack_at(const Calendar* calendar, double time, double error) noexcept nogil:
    return calendar.slack + error * fabs(time)


cdef inline Stretch stretch_of(const Calendar* calendar, Spot spot) noexcept nogil:
    cdef Stretch stretch = spot.stretch[0]
    stretch.opens += spot.periods * calendar.by_time.period
    stretch.closes += spot.periods * calendar.by_time.period
    stretch.before += spot.periods * calendar.by_work.period
    return stretch


cdef inline double worked(const Calendar* calendar, double time) noexcept nogil:
    """The open time from 0 until then."""
    cdef Stretch stretch = stretch_of(calendar, find(calendar, &calendar.by_time, time))
    return stretch.before + max(time - stretch.opens, 0.0)


cdef inline double moment(const Calendar* calendar, double work, double lean) noexcept nogil:
    """When it has been open for so long. At a break, a `lean` below 0 gives its beginning, and one
    above 0 its end.
    """
    cdef Stretch stretch = stretch_of(calendar, find(calendar, &calendar.by_work, work + lean))
    return min(stretch.opens + max(work - stretch.before, 0.0), stretch.closes)


cdef inline double opening(const Calendar* calendar, double time, double slack) noexcept nogil:
    """The first open moment from then."""
    return max(time, stretch_of(calendar, find(calendar, &calendar.by_time, time + slack)).opens)


cdef inline double after(
    const Calendar* calendar, Spot* spot, double time, double length, double slack
) noexcept nogil:
    """When it has been open for `length` since a time in the spot's stretch, or just before it.

    The spot moves on to the stretch of that moment.
    """
    cdef Stretch stretch = stretch_of(calendar, spot[0])
    time = max(time, stretch.opens)
    if time + length <= stretch.closes + slack:
        return min(time + length, stretch.closes)
    cdef double work = stretch.before + (time - stretch.opens) + length
    spot.stretch += 1
    stretch = stretch_of(calendar, spot[0])
    if work - stretch.before > stretch.closes - stretch.opens + slack:
        spot[0] = find(calendar, &calendar.by_work, work - slack)
        stretch = stretch_of(calendar, spot[0])
    return min(stretch.opens + max(work - stretch.before, 0.0), stretch.closes)


cdef inline Window window_of(
    const Calendar* calendar, Stretch stretch, double error
) noexcept nogil:
    cdef Window window
    window.opens, window.closes = stretch.opens, stretch.closes
    window.closed = stretch.opens - stretch.before
    if stretch.closes < INFINITY:
        window.closes -= 2 * slack_at(calendar, stretch.closes, error)
    return window


cdef Slot slot_within(
    const Calendar* calendar, bint unbroken, double begin, double ready, double setup, double time,
    double plain_end, double error, Window* window,
) noexcept nogil:
    """The timing rule under a calendar, for a setup that may run from `begin`:

        start = open(max(after(begin, setup), ready))      end = after(start, time)

    An `unbroken` operation starts in the first stretch with room. `plain_end` is the end without a
    calendar, and `error` the relative error of the times. It leaves in `window` a stretch near the
    end, so that the caller can tell when it need not ask again.
    """
    cdef double slack = slack_at(calendar, plain_end, error)
    cdef Spot spot = find(calendar, &calendar.by_time, begin + slack)
    cdef Stretch stretch = stretch_of(calendar, spot)
    cdef Slot slot
    window[0] = window_of(calendar, stretch, error)
    slot.end, slot.plain = plain_end, window.opens <= begin and plain_end <= window.closes
    if slot.plain:
        return slot
    slot.start = max(after(calendar, &spot, begin, setup, slack), ready)
    if slot.start + slack >= stretch_of(calendar, spot).closes:
        spot = find(calendar, &calendar.by_time, slot.start + slack)
    stretch = stretch_of(calendar, spot)
    if unbroken and max(slot.start, stretch.opens) + time > stretch.closes + slack:
        if time > spot.stretch[1].room + slack:
            slot.end = slot.start + STRANDED
            return slot
        spot.stretch += 1
        while time > spot.stretch.closes - spot.stretch.opens + slack:
            spot.stretch += 1
    slot.start = max(slot.start, stretch_of(calendar, spot).opens)
    slot.end = after(calendar, &spot, slot.start, time, slack)
    window[0] = window_of(calendar, stretch_of(calendar, spot), error)
    return slot


cdef inline double end_in_real_time(const Calendar* hours, double end, double error) noexcept nogil:
    """An end in the plant's open time, as a time that counts its breaks too."""
    if hours and end > hours.slack:  # Else the job is done, and has no end.
        return moment(hours, end, -slack_at(hours, end, error))
    return end


cdef double ready_after(
    const Calendar* hours, double end, double wait, double error
) noexcept nogil:
    """A wait goes on while the plant is closed."""
    return worked(hours, end_in_real_time(hours, end, error) + wait) if hours else end + wait
