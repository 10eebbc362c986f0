"""The kernel that times schedules exactly, in doubles: the paper's decoder and its methods."""

include "shop.pxi"
include "plan.pxi"
include "placement.pxi"
include "layered.pxi"
include "archive.pxi"
include "timetable.pxi"
include "provisions.pxi"
include "evaluation.pxi"
include "vns.pxi"
include "enumeration.pxi"

cdef extern from *:
    """
    #ifdef _OPENMP
    #define HAS_OPENMP 1
    #else
    #define HAS_OPENMP 0
    #endif
    """
    const bint HAS_OPENMP

lanes, thread_grain, openmp = LANES, THREAD_GRAIN, HAS_OPENMP
