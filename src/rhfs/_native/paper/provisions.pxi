# The paper's seven provisions (Section 4.1), their sum Z, and the final choice among schedules.
# It needs objective.pxi.

from libc.math cimport M_PI, atan2, sqrt


cdef struct Preferences:
    Weights weights
    double floor  # Ratios measure the criterion from here, since a lateness can be negative.
    double lowest_angle
    double highest_angle
    int counted  # Bit k is set if provision k + 1 counts towards Z.
    bint ties  # Whether a value that is just as good meets provisions 3 to 7.


cdef struct Rating:
    double span, late  # Over the ideal point's.
    double distance
    double deviation
    double weighted
    double normalised


cdef struct Standard:
    # What all candidates of a step are held against. Its criteria count from the floor.
    Point current, ideal
    Rating rating  # Of the current solution.


cdef inline Standard standard_of(
    Point current, Point ideal, const Preferences* preferences
) noexcept nogil:
    current.criterion -= preferences.floor
    ideal.criterion -= preferences.floor
    return Standard(current, ideal, rate(current, ideal, preferences.weights))


cdef inline Rating rate(Point point, Point ideal, Weights weights) noexcept nogil:
    # The paper adds 1 to both sides of a ratio whose ideal tardiness is 0. We do the same for an
    # ideal makespan of 0.
    cdef double span_offset = ideal.makespan == 0
    cdef double late_offset = ideal.criterion == 0
    cdef double best_span = span_offset + ideal.makespan
    cdef double best_late = late_offset + ideal.criterion
    cdef double span = (span_offset + point.makespan) / best_span
    cdef double late = (late_offset + point.criterion) / best_late
    cdef Rating rating
    rating.span, rating.late = span, late
    rating.distance = sqrt(span * span + late * late)  # Eq. 29
    rating.deviation = (  # Eq. 34
        (point.makespan - ideal.makespan) / best_span
        + (point.criterion - ideal.criterion) / best_late
    )
    rating.weighted = cost_at(weights, point)  # Eq. 36
    rating.normalised = 1 / (  # Eqs. 38 and 39
        weights.makespan * inverse_ratio(ideal.makespan, point.makespan)
        + weights.criterion * inverse_ratio(ideal.criterion, point.criterion)
    )
    return rating


cdef inline double inverse_ratio(double best, double value) noexcept nogil:
    cdef double offset = best == 0 or value == 0
    return (offset + best) / (offset + value)


cdef inline bint is_below(double value, double other, bint ties) noexcept nogil:
    return value < other or ties and value == other


cdef inline int provisions_met(
    Point candidate, const Standard* standard, const Preferences* preferences, int needed
) noexcept nogil:
    """Bit k is set if the candidate meets provision k + 1.

    The angle costs more than all the rest, and is left out if Z could not reach what is `needed`.
    """
    cdef bint ties = preferences.ties
    candidate.criterion -= preferences.floor
    cdef Point current = standard.current
    cdef Rating new = rate(candidate, standard.ideal, preferences.weights), old = standard.rating
    cdef double gain = (  # Eq. 41
        (current.makespan - candidate.makespan) / (current.makespan + (current.makespan == 0))
        + (current.criterion - candidate.criterion) / (1 + current.criterion)
    )
    cdef bint better_in_one = (
        is_below(candidate.makespan, current.makespan, ties)
        or is_below(candidate.criterion, current.criterion, ties)
    )
    cdef int met = (
        (new.distance <= old.distance) << 1  # As in the pseudo-code; Eq. 30 is misprinted.
        | better_in_one << 2
        | is_below(new.deviation, old.deviation, ties) << 3
        | is_below(new.weighted, old.weighted, ties) << 4
        | is_below(new.normalised, old.normalised, ties) << 5
        | is_below(0, gain, ties) << 6
    )
    if count_met(met | 1, preferences) < needed:
        return met
    cdef double angle = atan2(new.late, new.span) * 180 / M_PI  # Eq. 27
    return met | (preferences.lowest_angle <= angle <= preferences.highest_angle)


cdef inline int count_met(int met, const Preferences* preferences) noexcept nogil:
    cdef int bit, total = 0
    for bit in range(7):
        total += (met & preferences.counted) >> bit & 1
    return total


cdef int score(
    Point candidate, const Standard* standard, const Preferences* preferences, int needed
) noexcept nogil:
    """Z, Eq. 43. One that is below what is `needed` may come out lower still."""
    return count_met(provisions_met(candidate, standard, preferences, needed), preferences)


def provisions(const double[:, :, ::1] triples, Preferences preferences):
    """[k]: the provisions that each of [k, 3, 2] candidates, currents and ideals meets, as bits."""
    met_array = np.empty(triples.shape[0], np.intc)
    cdef int[::1] met = met_array
    cdef const Point* points
    cdef Standard standard
    cdef Py_ssize_t row
    with nogil:
        for row in range(triples.shape[0]):
            points = <const Point*>&triples[row, 0, 0]
            standard = standard_of(points[1], points[2], &preferences)
            met[row] = provisions_met(points[0], &standard, &preferences, 0)
    return met_array


def count_wins(
    const double[:, ::1] pairs, Point ideal, Preferences preferences, const int[:, ::1] more=None
):
    """[k]: how many of the other pairs each one beats. a beats b if Z(a | b) > Z(b | a).

    `more` is [current, candidate]: what provisions of the user's add to Z.
    """
    cdef bint has_more = more is not None
    wins_array = np.zeros(pairs.shape[0], np.intp)
    cdef Py_ssize_t[::1] wins = wins_array
    cdef Py_ssize_t first, second
    cdef Point one, other
    cdef Standard by_one, by_other
    cdef int lead
    with nogil:
        for first in range(pairs.shape[0]):
            one = Point(pairs[first, 0], pairs[first, 1])
            by_one = standard_of(one, ideal, &preferences)
            for second in range(first):
                other = Point(pairs[second, 0], pairs[second, 1])
                by_other = standard_of(other, ideal, &preferences)
                lead = score(one, &by_other, &preferences, 0)
                lead -= score(other, &by_one, &preferences, 0)
                lead += more[second, first] - more[first, second] if has_more else 0
                wins[first] += lead > 0
                wins[second] += lead < 0
    return wins_array
