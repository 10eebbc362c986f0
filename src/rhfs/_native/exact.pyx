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

lanes = LANES
