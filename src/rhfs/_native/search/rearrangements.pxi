# Ways to rearrange the next few operations of one or two machines, rated with a way in each lane.
#
# "abcde" are the next operations of one machine, and "xyz" those of another. A way lists what each
# machine then runs; its last letter stands for that operation and all that follow it. The first way
# of a menu changes nothing. A way is rated by the longest end + tail among its operations.

from rhfs._native.shop.vector cimport lookup_eight, lookup_eight_int

SEATS = "abcdexyz"
ALONE = "abcde bacde cabde dabce bcade bcdae cdabe cbade"
GIVING = "abc/xy bac/xy bc/axy bc/xay xbc/ay xc/aby bxc/ay"
TAKING = "ab/xyz xab/yz yab/xz yb/xaz xyb/az yb/axz"
# Machines that are alike can trade all that they have left, and keep their runs of a family.
MENUS_OF_EQUALS = (ALONE, GIVING + " xy/abc", TAKING + " xyz/ab yz/xab")
MENUS_OF_UNEQUALS = (ALONE, GIVING + " axc/by", TAKING + " yxb/az xb/yaz")

cdef enum:
    WAYS = 8  # In a menu.
    CHANGES = 0xFE  # Their lanes, but for the first.
    WIDEST = 16  # The most lanes of any build.
    OTHER = 5  # The first seat of the other machine.
    SLOTS_ALONE = 5  # The most letters of a machine in one way.
    SLOTS_PAIRED = 3


cdef struct Menu:
    # [machine, slot, way]. A machine's letters fill its last slots.
    lane_int[2][SLOTS_ALONE][WIDEST] seats
    real[2][SLOTS_ALONE][WIDEST] used
    real[WIDEST] other_counts  # 0, or NEVER where the other machine would only hide the change.
    int[2] depth  # How many operations of each machine take part.
    int slots


cdef struct Seats:
    # The operations that take part, as tables that lanes look up in registers.
    real[WIDEST] ready, job_tail, tail, bias, deflation, tag, closed
    lane_int[WIDEST] row, column, initial
    real[2][WIDEST] time  # On each machine.
    lane_int[2][WIDEST] done  # Each machine's learning count for it.
    int[WIDEST] node
    # By way.
    real[2][WIDEST] longest
    real[WIDEST] loss


cdef struct Side:
    # One of the machines.
    const Step* step
    int machine
    const Station* station
    const Window* window


cdef inline Side side_of(const Step* step, Ledger ledger, int machine) noexcept nogil:
    cdef int number = step.first_machine + machine
    return Side(step, machine, ledger.stations + number, ledger.windows + number)


cdef void fill_menu(Menu* menu, str text) except *:
    cdef int way, side, slot
    ways = [word.partition("/")[::2] for word in text.split()]
    menu.depth[0], menu.depth[1] = map(len, ways[0])
    menu.slots = SLOTS_PAIRED if menu.depth[1] else SLOTS_ALONE
    for way, sides in enumerate(ways):
        menu.other_counts[way] = NEVER if sides[1] == ways[0][1] else 0
        for side, letters in enumerate(sides):
            for slot, letter in enumerate(letters, menu.slots - len(letters)):
                menu.seats[side][slot][way], menu.used[side][slot][way] = SEATS.index(letter), 1


cdef inline void rate_ways(
    const Tables* shop, int options, Rounding rounding, const Menu* menu, Seats* seats,
    const Step* step, Ledger ledger, const int* machines,
) noexcept nogil:
    """Set `loss` to how much longer each way's paths are than the first way's."""
    cdef Side own = side_of(step, ledger, machines[0]), other = side_of(step, ledger, machines[1])
    cdef vreal counts, now, then
    cdef int vector
    for vector in range(vectors_for(WAYS)):
        if menu.depth[1]:
            walk_machine(shop, options, rounding, menu, SLOTS_PAIRED, seats, vector, 0, own)
            walk_machine(shop, options, rounding, menu, SLOTS_PAIRED, seats, vector, 1, other)
        else:
            walk_machine(shop, options, rounding, menu, SLOTS_ALONE, seats, vector, 0, own)
        now, then = splat(seats.longest[0][0]), (<vreal*>seats.longest[0])[vector]
        if menu.depth[1]:
            counts = (<const vreal*>menu.other_counts)[vector]
            now = soft_maxes(rounding, now, counts + splat(seats.longest[1][0]))
            then = soft_maxes(rounding, then, counts + (<vreal*>seats.longest[1])[vector])
        (<vreal*>seats.loss)[vector] = then - now


cdef inline void walk_machine(
    const Tables* shop, int options, Rounding rounding, const Menu* menu, int slots, Seats* seats,
    int vector, int side, Side place,
) noexcept nogil:
    cdef const Station* station = place.station
    cdef Windows windows = Windows(
        splat(place.window.opens), splat(place.window.closes), splat(place.window.closed)
    )
    cdef vreal free = splat(station.free), last_tag = splat(station.tag), longest = splat(NEVER)
    cdef vreal setup = splat(0), factor = splat(1), tag = last_tag
    cdef vreal ready, biased, time, plain, end, tail
    cdef vint row = splat_int(station.row), offset
    cdef vreal[SLOTS_ALONE] tags
    cdef const vint* seat
    cdef vmask used, same
    cdef int slot, earlier
    for slot in range(slots):
        seat = <const vint*>menu.seats[side][slot] + vector
        used = vless(splat(0), (<const vreal*>menu.used[side][slot])[vector])
        if options & (SETUPS | LEARNING):
            tag = lookup_eight(seats.tag, seat)
        if options & SETUPS:
            offset = vselect_int(
                vequal(tag, last_tag),
                lookup_eight_int(seats.column, seat) + row,
                lookup_eight_int(seats.initial, seat),
            )
            setup = setups_at(shop, options, 0, &offset)
            row = vselect_int(used, lookup_eight_int(seats.row, seat), row)
            last_tag = vselect(used, tag, last_tag)
        if options & LEARNING:
            offset = lookup_eight_int(seats.done[side], seat)
            for earlier in range(slot):
                same = vequal(tags[earlier], tag)  # Then it shares the count.
                offset = vselect_int(same, offset + splat_int(1), offset)
            tags[slot] = vselect(used, tag, splat(NONE))
            factor = gather(shop.factors, &offset)

        ready, biased = lookup_eight(seats.ready, seat), free + lookup_eight(seats.bias, seat)
        time = lookup_eight(seats.time[side], seat)
        end = end_times(options, biased, ready, setup, time, factor)
        if options & CALENDARS:  # The delay is the one without the bias, which is no real time.
            plain = vmin(end_times(options, free, ready, setup, time, factor), splat(-NEVER))
            end = end + (ends_within(
                options, place.step, place.machine, &windows, free, ready, setup * factor,
                time * factor, plain, vselect(used, splat(-NEVER), splat(NEVER)),
            ) - plain)
        if options & ANTICIPATORY:
            biased = biased + setup * factor
        end = end - lookup_eight(seats.deflation, seat) + bumps(rounding, biased - ready)
        if slot == slots - 1:
            tail = lookup_eight(seats.tail, seat)
            if options & CALENDARS and place.step.calendars[place.machine]:
                # A tail holds the breaks that followed the old end, and some may now lie before.
                tail = tail + (lookup_eight(seats.closed, seat) - windows.closed)
                tail = vmax(tail, lookup_eight(seats.job_tail, seat))
            longest = soft_maxes(rounding, longest, end + tail)
        else:
            free = vselect(used, end, free)
            end = vselect(used, end + lookup_eight(seats.job_tail, seat), splat(NEVER))
            longest = soft_maxes(rounding, longest, end) if slot else end
    (<vreal*>seats.longest[side])[vector] = longest
