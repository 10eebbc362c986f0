# Moves among the next few operations of one or two machines, rated with a move in each lane.
#
# "abcde" are the next operations of one machine, and "xyz" those of another. A move lists what each
# machine then runs; its last letter stands for that operation and all that follow it. The first
# move of a set changes nothing. A move is rated by the longest end + tail among its operations.

from libc.math cimport expf

from rhfs._native.shop.vector cimport lookup_eight, lookup_eight_int

LETTERS = "abcdexyz"
ALONE = "abcde bacde cabde dabce bcade bcdae cdabe cbade"
GIVING = "abc/xy bac/xy bc/axy bc/xay xbc/ay xc/aby bxc/ay"
TAKING = "ab/xyz xab/yz yab/xz yb/xaz xyb/az yb/axz"
# Machines that are alike can trade all that they have left, and keep their runs of a family.
MOVES_OF_EQUALS = (ALONE, GIVING + " xy/abc", TAKING + " xyz/ab yz/xab")
MOVES_OF_UNEQUALS = (ALONE, GIVING + " axc/by", TAKING + " yxb/az xb/yaz")

cdef enum:
    MOVES = 8  # In a set.
    CHANGES = 0xFE  # Their lanes, but for the first.
    WIDEST = 16  # The most lanes of any build.
    OTHER = 5  # The first letter of the other machine.
    SLOTS_ALONE = 5  # The most letters of a machine in one move.
    SLOTS_PAIRED = 3


cdef struct MoveSet:
    # [machine, slot, move]. A machine's letters fill its last slots.
    lane_int[2][SLOTS_ALONE][WIDEST] letters
    real[2][SLOTS_ALONE][WIDEST] used
    real[WIDEST] other_counts  # 0, or NEVER where the other machine would only hide the change.
    int[2] depth  # How many operations of each machine take part.
    int slots


cdef struct Candidates:
    # The operations that take part, as tables that lanes look up in registers.
    real[WIDEST] ready, job_tail, tail, bias, deflation, tag, closed
    lane_int[WIDEST] row, column, initial
    real[2][WIDEST] time  # On each machine.
    lane_int[2][WIDEST] done  # Each machine's learning count for it.
    int[WIDEST] node
    real[WIDEST] number  # Of the operation. These two are set only under a price on change.
    real[2][WIDEST] old_before  # What it must follow on each machine, to count as unchanged.
    # By move.
    real[2][WIDEST] longest
    real[WIDEST] loss
    real[WIDEST] level  # The longer of its longest path and the first move's.


cdef struct Side:
    # One of the machines.
    const Stage* stage
    int machine
    const Station* station
    const Window* window
    const Lock* lock  # Its next, or NULL.
    double locked


cdef inline Side side_of(
    const Tables* shop, int options, const Stage* stage, TimingState timer, int machine
) noexcept nogil:
    cdef int number = stage.first_machine + machine
    cdef Side side = Side(stage, machine, timer.stations + number, timer.windows + number, NULL, 0)
    if options & LOCKS:
        side.lock, side.locked = next_lock(shop, timer, number), locked_time(shop, timer, number)
    return side


cdef void fill_moves(MoveSet* moves, str text) except *:
    cdef int move, side, slot
    listed = [word.partition("/")[::2] for word in text.split()]
    moves.depth[0], moves.depth[1] = map(len, listed[0])
    moves.slots = SLOTS_PAIRED if moves.depth[1] else SLOTS_ALONE
    for move, sides in enumerate(listed):
        moves.other_counts[move] = NEVER if sides[1] == listed[0][1] else 0
        for side, letters in enumerate(sides):
            for slot, letter in enumerate(letters, moves.slots - len(letters)):
                moves.letters[side][slot][move] = LETTERS.index(letter)
                moves.used[side][slot][move] = 1


cdef inline void rate_moves(
    const Tables* shop, int options, SoftMax soft, const MoveSet* moves, Candidates* candidates,
    const Stage* stage, TimingState timer, const int* machines,
) noexcept nogil:
    """Set `loss` to how much longer each move's paths are than the first move's."""
    cdef Side own = side_of(shop, options, stage, timer, machines[0])
    cdef Side other = side_of(shop, options, stage, timer, machines[1])
    cdef vreal counts, now, then
    cdef int vector
    for vector in range(vectors_for(MOVES)):
        if moves.depth[1]:
            walk_machine(shop, options, soft, moves, SLOTS_PAIRED, candidates, vector, 0, own)
            walk_machine(shop, options, soft, moves, SLOTS_PAIRED, candidates, vector, 1, other)
        else:
            walk_machine(shop, options, soft, moves, SLOTS_ALONE, candidates, vector, 0, own)
        now, then = splat(candidates.longest[0][0]), (<vreal*>candidates.longest[0])[vector]
        if moves.depth[1]:
            counts = (<const vreal*>moves.other_counts)[vector]
            now = soft_maxes(soft, now, counts + splat(candidates.longest[1][0]))
            then = soft_maxes(soft, then, counts + (<vreal*>candidates.longest[1])[vector])
        (<vreal*>candidates.loss)[vector] = then - now
        (<vreal*>candidates.level)[vector] = vmax(then, now)


cdef inline void walk_machine(
    const Tables* shop, int options, SoftMax soft, const MoveSet* moves, int slots,
    Candidates* candidates, int vector, int side, Side place,
) noexcept nogil:
    cdef const Station* station = place.station
    cdef const Calendar* calendar = place.stage.calendars[place.machine]
    cdef Windows windows = Windows(
        splat(place.window.opens), splat(place.window.closes), splat(place.window.closed)
    )
    cdef vreal free = splat(station.free), last_tag = splat(station.tag), longest = splat(NEVER)
    cdef vreal setup = splat(0), factor = splat(1), tag = last_tag
    cdef vreal ready, biased, time, plain, end, tail, locked = splat(place.locked)
    cdef vreal lock_start = splat(place.lock.start if place.lock else INFINITY)
    cdef vint row = splat_int(station.row), offset
    cdef vreal[SLOTS_ALONE] tags
    cdef const vint* letter
    cdef vmask used, same
    cdef int slot, earlier
    for slot in range(slots):
        letter = <const vint*>moves.letters[side][slot] + vector
        used = vless(splat(0), (<const vreal*>moves.used[side][slot])[vector])
        if options & (SETUPS | LEARNING):
            tag = lookup_eight(candidates.tag, letter)
        if options & SETUPS:
            offset = vselect_int(
                vequal(tag, last_tag),
                lookup_eight_int(candidates.column, letter) + row,
                lookup_eight_int(candidates.initial, letter),
            )
            setup = setups_at(shop, options, 0, &offset)
            row = vselect_int(used, lookup_eight_int(candidates.row, letter), row)
            last_tag = vselect(used, tag, last_tag)
        if options & LEARNING:
            offset = lookup_eight_int(candidates.done[side], letter)
            for earlier in range(slot):
                same = vequal(tags[earlier], tag)  # Then it shares the count.
                offset = vselect_int(same, offset + splat_int(1), offset)
            tags[slot] = vselect(used, tag, splat(NONE))
            factor = gather(shop.factors, &offset)

        ready = lookup_eight(candidates.ready, letter)
        biased = free + lookup_eight(candidates.bias, letter)
        time = lookup_eight(candidates.time[side], letter)
        end = end_times(options, biased, ready, setup, time, factor)
        if options & CALENDARS:  # The delay is the one without the bias, which is no real time.
            plain = vmin(end_times(options, free, ready, setup, time, factor), splat(-NEVER))
            end = end + (ends_within(
                options, calendar, place.stage.unbroken, &windows, free, ready, setup * factor,
                time * factor, plain, vselect(used, splat(-NEVER), splat(NEVER)),
            ) - plain)
        if options & LOCKS and place.lock:
            same = vless(lock_start, vselect(used, end, splat(NEVER)))
            plain = splat(place.lock.end) + (setup + time) * factor
            end = vselect(same, vmax(end, plain), end)
            locked = vselect(same, splat(place.lock.locked), locked)
            lock_start = vselect(same, splat(INFINITY), lock_start)
        if options & ANTICIPATORY:
            biased = biased + setup * factor
        end = end - lookup_eight(candidates.deflation, letter) + bumps(soft, biased - ready)
        if slot == slots - 1:
            tail = lookup_eight(candidates.tail, letter)
            if options & CALENDARS and calendar or options & LOCKS:
                # A tail holds the breaks that followed the old end, and some may now lie before.
                tail = tail + (lookup_eight(candidates.closed, letter) - windows.closed - locked)
                tail = vmax(tail, lookup_eight(candidates.job_tail, letter))
            longest = soft_maxes(soft, longest, end + tail)
        else:
            free = vselect(used, end, free)
            end = vselect(used, end + lookup_eight(candidates.job_tail, letter), splat(NEVER))
            longest = soft_maxes(soft, longest, end) if slot else end
    (<vreal*>candidates.longest[side])[vector] = longest


cdef void charge_moves(
    SoftMax soft, const MoveSet* moves, Candidates* candidates, const int* before, real price
) noexcept nogil:
    """Add to `loss` the price of the operations that each move changes, less those it puts back.

    `before` has each machine's last operation. A path's length is the logarithm of what a unit of
    time costs on it, which turns the price into a time.
    """
    cdef vreal changes, last, follows
    cdef const vint* letter
    cdef vmask used
    cdef real[WIDEST] counts
    cdef int vector, side, slot, move
    for vector in range(vectors_for(MOVES)):
        changes = splat(0)
        for side in range(1 + (moves.depth[1] > 0)):
            last = splat(before[side])
            for slot in range(moves.slots):
                letter = <const vint*>moves.letters[side][slot] + vector
                used = vless(splat(0), (<const vreal*>moves.used[side][slot])[vector])
                follows = vselect(used, lookup_eight(candidates.old_before[side], letter), last)
                changes = changes + vselect(vequal(follows, last), splat(0), splat(1))
                last = vselect(used, lookup_eight(candidates.number, letter), last)
        memcpy(&counts[vector * LANES], &changes, sizeof(vreal))
    for move in range(1, MOVES):
        if counts[move] != counts[0]:
            candidates.loss[move] += (counts[move] - counts[0]) * price * expf(
                min(-candidates.level[move] / soft.scale, <real>30)
            )
