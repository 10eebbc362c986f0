# Put one operation on the machine where it ends first, in every lane at once.

from rhfs._native.vector cimport (
    gather, gather_int, gather_packed, splat, splat_int, vequal, vint, vless, vmask, vmax, vmin,
    vreal, vscale, vselect, vselect_int,
)


cdef struct Machine:
    vreal free
    vint row  # The offset of the setups that follow its last family.
    vreal tag  # Of its last operation; -1 before the first.


cdef struct Counter:
    vint done
    vreal factor  # For the next operation.


cdef struct Floor:
    # The state of every machine.
    Machine* machines
    Counter* counters


cdef Py_ssize_t floor_bytes(const Tables* shop) noexcept nogil:
    return shop.machines * sizeof(Machine) + shop.learning * shop.counters * sizeof(Counter)


cdef inline Floor floor_at(const Tables* shop, void* memory) noexcept nogil:
    cdef Floor floor
    floor.machines = <Machine*>memory
    floor.counters = <Counter*>(floor.machines + shop.machines)
    return floor


cdef void clear_floor(const Tables* shop, Floor floor) noexcept nogil:
    cdef int index
    for index in range(shop.machines):
        floor.machines[index].free = splat(0)
        floor.machines[index].row = splat_int(0)
        floor.machines[index].tag = splat(-1)
    for index in range(shop.learning * shop.counters):
        floor.counters[index].done = splat_int(0)
        floor.counters[index].factor = splat(1)


cdef inline vreal place(
    const Tables* shop, const Step* step, Floor floor, vint job, vreal ready, vreal* choice
) noexcept nogil:
    """Return when the operation ends, and set `choice` to its machine within the stage.

    A lane whose job skips the step, or whose `ready` is infinite, is left as it was: its choice
    is -1, and `ready` is returned.
    """
    cdef Machine* machines = floor.machines + step.first_machine
    cdef Counter* counters = floor.counters + step.first_counter
    cdef vreal tag = splat(step.tag)
    cdef vreal time = gather(step.times, job)
    cdef vint family = gather_int(shop.family, job) if shop.has_families else job
    cdef vint column = vscale(family, shop.next_stride) + splat_int(step.setup_offset)
    cdef vint initial = vscale(family, shop.initial_stride) + splat_int(step.initial_offset)
    cdef vreal setup = splat(0), factor = splat(1), end
    cdef vreal best = splat(INFINITY), chosen = splat(-1), number = splat(0)
    cdef vint done = splat_int(0), offset
    cdef vmask mask
    cdef int index

    for index in range(step.machines):
        if shop.machine_stride and index:
            time = gather(step.times + index * shop.machine_stride, job)
        if shop.has_setups:
            mask = vequal(machines[index].tag, tag)
            offset = vselect_int(mask, machines[index].row + column, initial)
            if shop.packed_mask:
                setup = gather_packed(shop.setups, offset, shop.packed_mask)
            else:
                setup = gather(<const real*>shop.setups, offset)
        if shop.learning:
            factor = counters[index].factor
        if shop.anticipatory:
            end = vmax(machines[index].free + setup * factor, ready) + time * factor
        else:
            end = vmax(machines[index].free, ready) + (setup + time) * factor  # Eq. 16
        mask = vless(end, best)  # Strict, so that the lowest index wins a tie.
        best = vmin(end, best)
        chosen = vselect(mask, number, chosen)
        number = number + splat(1)
        if shop.learning:
            done = vselect_int(mask, counters[index].done, done)

    cdef vint row = vscale(family, shop.previous_stride)
    if shop.learning:
        done = done + splat_int(1)
        factor = gather(shop.factors, done)
    number = splat(0)
    for index in range(step.machines):
        mask = vequal(chosen, number)
        number = number + splat(1)
        machines[index].free = vselect(mask, best, machines[index].free)
        if shop.has_setups:
            machines[index].row = vselect_int(mask, row, machines[index].row)
            machines[index].tag = vselect(mask, tag, machines[index].tag)
        if shop.learning:
            counters[index].done = vselect_int(mask, done, counters[index].done)
            counters[index].factor = vselect(mask, factor, counters[index].factor)
    choice[0] = chosen
    return vselect(vless(best, splat(INFINITY)), best, ready)
