# Where a sweep's paths leave the plan: the tail after each job's last operation.
#
# It is 0 where a later completion costs 1 for each unit of time. Tails are logarithms of such
# rates, so a soft maximum adds the rates of several terms. It needs softmax.pxi and nodes.pxi.

cdef double FEEDER_RATE = 4  # What it costs to be just in time for a lock, over all other rates.


cdef void find_exits(
    const Tables* shop, Weights weights, SoftMax soft, TimingState timer, Node* nodes,
    const int* last_node,
) noexcept nogil:
    """From the last sweep's times. `last_node` is by job, and NONE for one that is done."""
    cdef double rate, all_rates = weights.makespan + 1e-30
    cdef real last = 0, exit, costly
    cdef int index, job
    for job in range(shop.jobs):
        if last_node[job] != NONE:
            last = soft_max(soft, last, timer.ready[job] + shop.tail[job])
    cdef real for_makespan = soft.scale * log(weights.makespan + 1e-30) - last
    for job in range(shop.jobs):
        if last_node[job] == NONE:
            continue
        rate = weights.criterion * late_slope(shop, job, timer.ready[job] - shop.deadline[job])
        exit = for_makespan + shop.tail[job]
        if rate and shop.deadline[job] < INFINITY:
            costly = soft_max(soft, timer.ready[job], shop.deadline[job])
            exit = soft_max(soft, exit, soft.scale * log(rate) - costly)
        all_rates += rate
        rate = weights.criterion * steady_slope(shop, job)
        if rate:
            exit = soft_max(soft, exit, soft.scale * log(rate) - timer.ready[job])
        all_rates += rate
        nodes[last_node[job]].job_tail = exit
    rate = weights.criterion * shop.criterion.max_lateness
    if rate:
        add_lateness(shop, rate, soft, timer, nodes, last_node)
        all_rates += rate
    for index in range(shop.lock_count):
        job = shop.locks[index].feeder
        if job != NONE:  # It outweighs all other jobs, and the more the later it is.
            costly = lock_begins(shop, timer)[index] + shop.deadline[job]
            costly -= shop.locks[index].start
            nodes[last_node[job]].job_tail = soft.scale * log(FEEDER_RATE * all_rates) - costly


cdef void add_lateness(
    const Tables* shop, double rate, SoftMax soft, TimingState timer, Node* nodes,
    const int* last_node,
) noexcept nogil:
    """The jobs that are nearly the latest share the rate, as the last ones do for the makespan."""
    cdef real greatest = NEVER, exit
    cdef int job
    for job in range(shop.jobs):
        if shop.deadline[job] < INFINITY and last_node[job] != NONE and not is_feeder(shop, job):
            greatest = soft_max(soft, greatest, timer.ready[job] - shop.deadline[job])
    for job in range(shop.jobs):
        if shop.deadline[job] < INFINITY and last_node[job] != NONE and not is_feeder(shop, job):
            exit = soft.scale * log(rate) - greatest - shop.deadline[job]
            nodes[last_node[job]].job_tail = soft_max(soft, nodes[last_node[job]].job_tail, exit)
