# Moves among the next few operations of one or two machines, rated with a move in each lane.
# It needs locks.pxi, placement.pxi and softmax.pxi.
#
# "abcde" are the next operations of one machine, and "xyz" those of another. A move lists what each
# machine then runs; its last letter stands for that operation and all that follow it. A move is
# rated by the longest end + tail among its operations. A set has one or two rows of moves, and each
# is compared with the first of its row, which changes nothing.

from libc.math cimport expf

from rhfs._native.shop.vector cimport lookup_32, lookup_eight, lookup_eight_int

LETTERS = "abcdexyz"
ALONE = "abcde bacde cabde dabce bcade bcdae cdabe cbade"
GIVING = "abc/xy bac/xy bc/axy bc/xay xbc/ay xc/aby bxc/ay"
TAKING = "ab/xyz xab/yz yab/xz yb/xaz xyb/az yb/axz"
# Machines that are alike can trade all that they have left, and keep their runs of a family.
MOVES_OF_EQUALS = f"{GIVING} xy/abc {TAKING} xyz/ab yz/xab"
MOVES_OF_UNEQUALS = f"{GIVING} axc/by {TAKING} yxb/az xb/yaz"

cdef enum:
    ROW = 8  # Moves.
    MOVES = 16  # In two rows. No build has more lanes.
    OTHER = 5  # The first letter of the other machine.
    SLOTS_ALONE = 5  # The most letters of a machine in one move.
    SLOTS_PAIRED = 3
    SUCCESSIONS = 32  # The most pairs of letters that follow each other in the moves of a set.


cdef struct MoveSet:
    # [machine, slot, move]. A machine's letters fill its last slots.
    lane_int[2][SLOTS_ALONE][MOVES] letters, succession
    real[2][SLOTS_ALONE][MOVES] used
    # A succession is two letters in a row. What the machines last ran has the two letters after
    # the first machine's, which no move uses.
    lane_int[SUCCESSIONS] before, after
    real[MOVES] other_counts  # 0, or NEVER where the other machine would only hide the change.
    real[MOVES] barred  # Infinite for a move that changes nothing.
    int slots


cdef struct Candidates:
    # The operations that take part, as tables that lanes look up in registers.
    real[MOVES] ready, job_tail, tail, bias, deflation, tag, closed
    lane_int[MOVES] row, column, initial
    real[2][MOVES] time  # On each machine.
    lane_int[2][MOVES] done  # Each machine's learning count for it.
    int[MOVES] node
    real[MOVES] number  # Of the operation. These two are set only under a price on change.
    real[2][MOVES] old_before  # What it must follow on each machine, to count as unchanged.
    real[SUCCESSIONS] setup
    # By move.
    real[2][MOVES] longest
    real[MOVES] loss
    real[MOVES] level  # The longer of its longest path and that of its row's first move.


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


cdef const MoveSet* new_moves(list memory, str text) except NULL:
    cdef MoveSet* moves = <MoveSet*>claim(memory, sizeof(MoveSet))
    cdef int move, side, slot, number
    listed, successions = [word.partition("/")[::2] for word in text.split()], {}
    moves.slots = SLOTS_PAIRED if listed[0][1] else SLOTS_ALONE
    moves.barred = [0 if move % ROW and move < len(listed) else INFINITY for move in range(MOVES)]
    for move, sides in enumerate(listed):
        moves.other_counts[move] = NEVER if sides[1] == listed[move - move % ROW][1] else 0
        for side, letters in enumerate(sides):
            before = moves.slots + side
            for slot, letter in enumerate(map(LETTERS.index, letters), moves.slots - len(letters)):
                number = successions.setdefault((before, letter), len(successions))
                assert number < SUCCESSIONS
                moves.before[number], moves.after[number], before = before, letter, letter
                moves.letters[side][slot][move], moves.used[side][slot][move] = letter, 1
                moves.succession[side][slot][move] = number
    return moves


cdef inline bint is_paired(const MoveSet* moves) noexcept nogil:
    return moves.slots == SLOTS_PAIRED


cdef inline void rate_moves(
    const Tables* shop, int options, SoftMax soft, const MoveSet* moves, Candidates* candidates,
    const Stage* stage, TimingState timer, const int* machines,
) noexcept nogil:
    """Set `loss` to how much longer each move makes the paths."""
    cdef Side own = side_of(shop, options, stage, timer, machines[0])
    cdef Side other = side_of(shop, options, stage, timer, machines[1])
    cdef vreal counts, now, then
    cdef int vector
    if options & SETUPS:
        find_setups(shop, options, moves, candidates, own.station, other.station)
    for vector in range(vectors_for(MOVES)):
        if is_paired(moves):
            walk_machine(shop, options, soft, moves, SLOTS_PAIRED, candidates, vector, 0, own)
            walk_machine(shop, options, soft, moves, SLOTS_PAIRED, candidates, vector, 1, other)
        elif vector * LANES < ROW:
            walk_machine(shop, options, soft, moves, SLOTS_ALONE, candidates, vector, 0, own)
        now = unmoved(candidates.longest[0], vector)
        then = (<vreal*>candidates.longest[0])[vector]
        if is_paired(moves):
            counts = (<const vreal*>moves.other_counts)[vector]
            now = soft_maxes(soft, now, counts + unmoved(candidates.longest[1], vector))
            then = soft_maxes(soft, then, counts + (<vreal*>candidates.longest[1])[vector])
        (<vreal*>candidates.level)[vector] = vmax(then, now)
        # The minimum turns a NaN, from two barred machines, into infinity.
        (<vreal*>candidates.loss)[vector] = vmin(
            then - now + (<const vreal*>moves.barred)[vector], splat(INFINITY)
        )


cdef inline void find_setups(
    const Tables* shop, int options, const MoveSet* moves, Candidates* candidates,
    const Station* own, const Station* other,
) noexcept nogil:
    """Of each succession, since many moves share one and it takes long to gather."""
    cdef const vint* before = <const vint*>moves.before
    cdef const vint* after = <const vint*>moves.after
    cdef vint offset
    cdef int vector
    candidates.tag[moves.slots], candidates.row[moves.slots] = own.tag, own.row
    candidates.tag[moves.slots + 1], candidates.row[moves.slots + 1] = other.tag, other.row
    for vector in range(vectors_for(SUCCESSIONS)):
        offset = vselect_int(
            vequal(lookup_eight(candidates.tag, after), lookup_eight(candidates.tag, before)),
            lookup_eight_int(candidates.column, after) + lookup_eight_int(candidates.row, before),
            lookup_eight_int(candidates.initial, after),
        )
        (<vreal*>candidates.setup)[vector] = setups_at(shop, options, 0, &offset)
        before, after = before + 1, after + 1


cdef inline vreal unmoved(const real* values, int vector) noexcept nogil:
    """For each lane, the value of the first move of its row."""
    if LANES > ROW:
        return vselect(mask_of((1 << ROW) - 1), splat(values[0]), splat(values[ROW]))
    return splat(values[vector * LANES // ROW * ROW])


cdef inline void walk_machine(
    const Tables* shop, int options, SoftMax soft, const MoveSet* moves, int slots,
    Candidates* candidates, int vector, int side, Side place,
) noexcept nogil:
    cdef const Calendar* calendar = place.stage.calendars[place.machine]
    cdef Windows windows = Windows(
        splat(place.window.opens), splat(place.window.closes), splat(place.window.closed)
    )
    cdef vreal free = splat(place.station.free), longest = splat(NEVER)
    cdef vreal setup = splat(0), factor = splat(1), tag
    cdef vreal ready, biased, time, plain, end, tail, locked = splat(place.locked)
    cdef vreal lock_start = splat(place.lock.start if place.lock else INFINITY)
    cdef vint offset
    cdef vreal[SLOTS_ALONE] tags
    cdef const vint* letter
    cdef vmask used, same
    cdef int slot, earlier
    for slot in range(slots):
        letter = <const vint*>moves.letters[side][slot] + vector
        used = vless(splat(0), (<const vreal*>moves.used[side][slot])[vector])
        if options & SETUPS:
            setup = lookup_32(candidates.setup, <const vint*>moves.succession[side][slot] + vector)
        if options & LEARNING:
            tag = lookup_eight(candidates.tag, letter)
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
    cdef real[MOVES] counts
    cdef int vector, side, slot, move
    for vector in range(vectors_for(MOVES)):
        changes = splat(0)
        for side in range(1 + is_paired(moves)):
            last = splat(before[side])
            for slot in range(moves.slots):
                letter = <const vint*>moves.letters[side][slot] + vector
                used = vless(splat(0), (<const vreal*>moves.used[side][slot])[vector])
                follows = vselect(used, lookup_eight(candidates.old_before[side], letter), last)
                changes = changes + vselect(vequal(follows, last), splat(0), splat(1))
                last = vselect(used, lookup_eight(candidates.number, letter), last)
        memcpy(&counts[vector * LANES], &changes, sizeof(vreal))
    for move in range(1, MOVES if is_paired(moves) else ROW):
        if counts[move] != counts[move - move % ROW]:
            candidates.loss[move] += (counts[move] - counts[move - move % ROW]) * price * expf(
                min(-candidates.level[move] / soft.scale, <real>30)
            )
