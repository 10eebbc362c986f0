# The machines' state, with another candidate's in each lane.
# It needs plan.pxi.
#
# Under COMPACT, the `row`, `tag` and `done` of a stage's first machine hold a byte for each of its
# first few machines, those of its second machine for the next few, and so on. One shuffle then
# finds all their setups. Such a `row` indexes a compact column: 0 asks for the initial setup.

from rhfs._native.shop.vector cimport (
    LANE_BYTES, LANES, opaque, splat, splat_int, vequal_int, vint, vreal, vselect_int,
)

cdef enum:
    NO_ROW = -0x7FFFFFFF  # Added to the offset of any setup, it gives a negative number.


cdef struct Machine:
    vreal free
    vint row  # The offset of its last family within a column of setups.
    vint tag  # Of its last operation; only `place_common` keeps it.


cdef struct Counter:
    vint done
    vreal factor  # For the next operation.


cdef struct Offer:
    # What one machine would need for the operation in hand.
    vint offset
    vreal setup
    vreal time
    vreal next_setup  # Under GATHERS: for the next job of the list, if this one goes elsewhere.
    vint setups  # Under COMPACT, as `row` is.


cdef struct Windows:
    vreal opens
    vreal closes
    vreal closed


cdef struct Floor:
    Machine* machines
    Counter* counters
    Offer* offers
    Windows* windows  # By machine, under CALENDARS.


cdef inline int counters_in_use(const Tables* shop) noexcept nogil:
    return shop.counters if shop.options & LEARNING else 0


cdef Py_ssize_t floor_bytes(const Tables* shop) noexcept nogil:
    return (
        shop.machines * sizeof(Machine)
        + counters_in_use(shop) * sizeof(Counter)
        + shop.widest * sizeof(Offer)
        + (shop.machines * sizeof(Windows) if shop.options & CALENDARS else 0)
    )


cdef inline Floor floor_at(const Tables* shop, void* memory) noexcept nogil:
    cdef Floor floor
    floor.machines = <Machine*>memory
    floor.counters = <Counter*>(floor.machines + shop.machines)
    floor.offers = <Offer*>(floor.counters + counters_in_use(shop))
    floor.windows = <Windows*>(floor.offers + shop.widest)
    return floor


cdef void clear_floor(const Tables* shop, Floor floor) noexcept nogil:
    """Put the machines in their starting state. Steps under COMPACT need `pack_state` too."""
    cdef int index
    for index in range(shop.machines):
        floor.machines[index].free = splat(shop.stations[index].free)
        floor.machines[index].row = splat_int(shop.stations[index].row)
        floor.machines[index].tag = splat_int(shop.stations[index].tag)
    for index in range(counters_in_use(shop)):
        floor.counters[index].done = splat_int(shop.done[index])
        floor.counters[index].factor = splat(shop.factors[shop.done[index]])
    for index in range(shop.machines if shop.options & CALENDARS else 0):
        floor.windows[index].opens = floor.windows[index].closes = splat(-1)


cdef void pack_state(const Tables* shop, Floor floor, int most_machines) noexcept nogil:
    """Turn the starting state into bytes, at the steps that have up to so many machines."""
    cdef const Step* step
    cdef Station station
    cdef lane_int row, tag, done
    cdef int number, group, index
    for number in range(shop.passes * shop.stages if shop.options & STARTED else 0):
        step = &shop.steps[number]
        for group in range(groups_of(step.machines) if step.machines <= most_machines else 0):
            row = tag = done = 0
            for index in range(group * LANE_BYTES, min((group + 1) * LANE_BYTES, step.machines)):
                station = shop.stations[step.first_machine + index]
                (<uint8_t*>&row)[index % LANE_BYTES] = station.row + 1 if station.tag >= 0 else 0
                (<uint8_t*>&tag)[index % LANE_BYTES] = station.tag
                (<uint8_t*>&done)[index % LANE_BYTES] = shop.done[step.first_counter + index]
            floor.machines[step.first_machine + group].row = splat_int(row)
            floor.machines[step.first_machine + group].tag = splat_int(tag)
            if shop.options & LEARNING:
                floor.counters[step.first_counter + group].done = splat_int(done)


cdef inline void unroll(Step* step, int machines, Floor* floor, Offer* offers) noexcept nogil:
    """Narrow copies of a step and a floor to a constant number of machines.

    Loops over them then unroll, and the offers, which are the caller's own, stay in registers.
    """
    floor.machines = <Machine*>opaque(floor.machines + step.first_machine)
    floor.counters = <Counter*>opaque(floor.counters + step.first_counter)
    floor.offers, floor.windows = offers, floor.windows + step.first_machine
    step.machines, step.first_machine, step.first_counter = machines, 0, 0


cdef inline void forget_rows(
    const Tables* shop, int options, const Step* step, Floor floor
) noexcept nogil:
    """For `place_each`: make the machines need an initial setup, as a new tag begins.

    One that was left in the midst of this tag keeps its family, unless it has been used since.
    """
    cdef Machine* machine
    cdef int index
    for index in range(step.first_machine, step.first_machine + step.machines):
        machine = &floor.machines[index]
        if options & COMPACT:
            machine.row = splat_int(0) if step.tag else machine.row
            continue
        if step.tag:
            machine.tag = vselect_int(
                vequal_int(machine.row, splat_int(NO_ROW)), machine.tag, splat_int(NONE)
            )
        machine.row = vselect_int(
            vequal_int(machine.tag, splat_int(step.tag)),
            splat_int(shop.stations[index].row), splat_int(NO_ROW),
        )


cdef inline int groups_of(int machines) noexcept nogil:
    return (machines + LANE_BYTES - 1) // LANE_BYTES
