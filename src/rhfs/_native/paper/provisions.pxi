# The paper's seven provisions (Section 4.1), their sum Z, and the final choice among schedules.

from libc.math cimport M_PI, atan2, sqrt


cdef struct Preferences:
    Objective objective
    double lowest_angle
    double highest_angle
    int counted  # Bit k is set if provision k + 1 counts towards Z.


cdef struct Rating:
    double angle
    double distance
    double deviation
    double weighted
    double normalised


cdef inline Rating rate(Point point, Point ideal, Objective objective) noexcept nogil:
    # The paper adds 1 to both sides of a ratio whose ideal tardiness is 0. We do the same for an
    # ideal makespan of 0.
    cdef double span_shift = ideal.makespan == 0
    cdef double late_shift = ideal.tardiness == 0
    cdef double best_span = span_shift + ideal.makespan
    cdef double best_late = late_shift + ideal.tardiness
    cdef double span = (span_shift + point.makespan) / best_span
    cdef double late = (late_shift + point.tardiness) / best_late
    cdef Rating rating
    rating.angle = atan2(late, span) * 180 / M_PI  # Eq. 27
    rating.distance = sqrt(span * span + late * late)  # Eq. 29
    rating.deviation = (  # Eq. 34
        (point.makespan - ideal.makespan) / best_span
        + (point.tardiness - ideal.tardiness) / best_late
    )
    rating.weighted = cost_at(objective, point)  # Eq. 36
    rating.normalised = 1 / (  # Eqs. 38 and 39
        objective.makespan * inverse_ratio(ideal.makespan, point.makespan)
        + objective.total_tardiness * inverse_ratio(ideal.tardiness, point.tardiness)
    )
    return rating


cdef inline double inverse_ratio(double best, double value) noexcept nogil:
    cdef double shift = best == 0 or value == 0
    return (shift + best) / (shift + value)


cdef int provisions_met(
    Point candidate, Point current, Point ideal, const Preferences* preferences
) noexcept nogil:
    """Bit k is set if the candidate meets provision k + 1."""
    cdef Rating new = rate(candidate, ideal, preferences.objective)
    cdef Rating old = rate(current, ideal, preferences.objective)
    cdef double gain = (  # Eq. 41
        (current.makespan - candidate.makespan) / (current.makespan + (current.makespan == 0))
        + (current.tardiness - candidate.tardiness) / (1 + current.tardiness)
    )
    cdef bint balanced = preferences.lowest_angle <= new.angle <= preferences.highest_angle
    cdef bint better_in_one = (
        candidate.makespan < current.makespan or candidate.tardiness < current.tardiness
    )
    return (
        balanced
        | (new.distance <= old.distance) << 1  # As in the pseudo-code; Eq. 30 is misprinted.
        | better_in_one << 2
        | (new.deviation < old.deviation) << 3
        | (new.weighted < old.weighted) << 4
        | (new.normalised < old.normalised) << 5
        | (gain > 0) << 6
    )


cdef int score(
    Point candidate, Point current, Point ideal, const Preferences* preferences
) noexcept nogil:
    """Z, Eq. 43."""
    cdef int met = provisions_met(candidate, current, ideal, preferences) & preferences.counted
    cdef int bit, total = 0
    for bit in range(7):
        total += met >> bit & 1
    return total


def provisions(Point candidate, Point current, Point ideal, Preferences preferences):
    """The provisions that the candidate meets, as bits."""
    return provisions_met(candidate, current, ideal, &preferences)


def count_wins(const double[:, ::1] pairs, Point ideal, Preferences preferences):
    """[k]: how many of the other pairs each one beats. a beats b if Z(a | b) > Z(b | a)."""
    wins_array = np.zeros(pairs.shape[0], np.intp)
    cdef Py_ssize_t[::1] wins = wins_array
    cdef Py_ssize_t first, second
    cdef Point one, other
    cdef int lead
    with nogil:
        for first in range(pairs.shape[0]):
            one = Point(pairs[first, 0], pairs[first, 1])
            for second in range(first):
                other = Point(pairs[second, 0], pairs[second, 1])
                lead = score(one, other, ideal, &preferences)
                lead -= score(other, one, ideal, &preferences)
                wins[first] += lead > 0
                wins[second] += lead < 0
    return wins_array
