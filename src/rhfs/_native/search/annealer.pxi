# Simulated annealing over batches of neighbours. The temperature is steered so that the share of
# steps that go uphill falls along a set curve, which makes it independent of the data's scale.
# It needs chain.pxi and layered.pxi.

from libc.math cimport pow

cdef enum:
    STEERINGS = 100  # Corrections of the temperature in the course of a cooling.


cdef struct Cooling:
    double temperature  # At first.
    double first_uphill
    double last_uphill
    double softness  # How far short of the makespan a job still counts towards it.


cdef class Annealer(Chain):
    cdef Cooling cooling
    cdef double cost  # Of the current state; infinite until a step has evaluated it.
    cdef Point[BATCH] points
    cdef double[BATCH] costs
    cdef int steered, steps, climbs

    def __init__(self, Shop shop, Setting setting, Cooling cooling, state):
        self.cooling, self.cost = cooling, INFINITY
        super().__init__(shop, setting, state, BATCH)

    cdef void rate_lanes(self, int first, vreal* completion) noexcept nogil:
        """Fill in the points and costs of a vector's worth of neighbours."""
        cdef const Tables* shop = &self.shop.tables
        cdef Tallies outcome
        cdef vreal crowd = splat(0), ramp, slope
        cdef int job, lane
        measure(shop, completion, &outcome)
        for lane in range(LANES):
            self.points[first + lane] = point_in(shop, &outcome, lane)
            self.costs[first + lane] = self.cost_of(self.points[first + lane])
        if not self.cooling.softness:
            return
        # Most moves leave the makespan as it is. Its log-sum-exp also falls as fewer jobs end near
        # it; here exp(x) is (1 + x / 8) ** 8.
        slope = splat(1 / (8 * self.cooling.softness))
        for job in range(shop.jobs):
            ramp = vmax(splat(1) + (completion[job] - outcome.makespan) * slope, splat(0))
            ramp = ramp * ramp
            ramp = ramp * ramp
            crowd = crowd + ramp * ramp
        for lane in range(LANES):
            self.costs[first + lane] += (
                self.setting.weights.makespan * self.cooling.softness * log(lane_of(&crowd, lane))
            )

    cdef int pick(self, double progress) noexcept nogil:
        """The neighbour to move to, or -1.

        Each takes a Metropolis test of its own, and the widest margin wins. One that changes
        nothing is the last resort, or it would stand in the way of every step uphill.
        """
        cdef double temperature = self.cooling.temperature, lowest = self.cost, shaken
        cdef int index, winner = -1, level = -1
        for index in range(BATCH):
            if self.costs[index] == self.cost:
                level = index
            elif self.costs[index] - 12 * temperature < lowest:  # Else its chance is negligible.
                shaken = self.costs[index] + temperature * log(uniform(&self.stream))
                if shaken < lowest:
                    winner, lowest = index, shaken
        if winner >= 0:
            self.climbs += self.costs[winner] > self.cost
            self.cost = self.costs[winner]
        self.steer(progress)
        return winner if winner >= 0 else level

    cdef void steer(self, double progress) noexcept nogil:
        self.steps += 1
        if progress * STEERINGS < self.steered + 1:
            return
        cdef double share = self.cooling.first_uphill * pow(
            self.cooling.last_uphill / self.cooling.first_uphill, progress
        )
        # Damped, and by the 2s made proof against small counts.
        self.cooling.temperature *= pow((share * self.steps + 2) / (self.climbs + 2), 0.3)
        self.steered, self.steps, self.climbs = <int>(progress * STEERINGS), 0, 0
