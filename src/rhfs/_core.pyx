"""The one door from Python into native code. It picks the build that suits the CPU.

Nothing behind this door checks its arguments.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from importlib.util import find_spec

from rhfs import _IMPORTED_IN
from rhfs._native.openmp import affinity_kept, loading_openmp

include "_native/scans.pxi"

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER)
    #define CPU_HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define CPU_HAS(feature) 0
    #endif
    #define CPU_HAS_AVX2 CPU_HAS("avx2")
    #define CPU_HAS_AVX512 \
        (CPU_HAS("avx512f") && CPU_HAS("avx512dq") && CPU_HAS("avx512bw") && CPU_HAS("avx512vl"))
    """
    const bint CPU_HAS_AVX2
    const bint CPU_HAS_AVX512

BUILT = tuple(
    name for name in ("baseline", "avx2", "avx512") if find_spec(f"rhfs._native.exact_{name}")
)
_RUNS = {"baseline": True, "avx2": CPU_HAS_AVX2, "avx512": CPU_HAS_AVX512}
AVAILABLE = tuple(name for name in BUILT if _RUNS[name])
if not AVAILABLE:
    raise ImportError(f"this build of rhfs needs a CPU with {BUILT[0]}; install it again here")
INSTRUCTION_SET = os.environ.get("RHFS_ISA", "").lower() or max(AVAILABLE, key=BUILT.index)
if INSTRUCTION_SET not in AVAILABLE:
    raise ImportError(
        f"RHFS_ISA is {INSTRUCTION_SET!r}, but this build and CPU offer: {', '.join(AVAILABLE)}"
    )

with loading_openmp():
    _exact = import_module(f"rhfs._native.exact_{INSTRUCTION_SET}")
OPENMP = _exact.openmp
LANES = _exact.lanes
THREAD_GRAIN = _exact.thread_grain
Shop = _exact.Shop
Grid = _exact.Grid
Evaluator = _exact.Evaluator
VnsSearch = _exact.VnsSearch
Enumeration = _exact.Enumeration
time_plan = _exact.time_plan
time_each = _exact.time_each
rebook = _exact.rebook
time_alone = _exact.time_alone
neighbours = _exact.neighbours
provisions = _exact.provisions
count_wins = _exact.count_wins

_search = import_module(f"rhfs._native.search_{INSTRUCTION_SET}")
SWEEP_EVALUATIONS = _search.sweep_evaluations
SearchShop = _search.Shop
SearchGrid = _search.Grid
Chain = _search.Chain
LayeredChain = _search.LayeredChain
Workload = _search.Workload
Dispatcher = _search.Dispatcher
RuleChain = _search.RuleChain
Keyings = _search.Keyings
BookingDispatcher = _search.BookingDispatcher
BookingChain = _search.BookingChain
LoadChain = _search.LoadChain
SequenceChain = _search.SequenceChain
LineChain = _search.LineChain
TabuChain = _search.TabuChain
Line = _search.Line
BeamChain = _search.BeamChain
InsertionChain = _search.InsertionChain
SegmentChain = _search.SegmentChain
OldOrder = _search.OldOrder
MendChain = _search.MendChain
PlanChain = _search.PlanChain
LocalSearchChain = _search.LocalSearchChain
SpanChain = _search.SpanChain
plan_layers = _search.plan_layers
plan_segments = _search.plan_segments
run_chains = _search.run_chains
meet = _search.meet
time_search_plan = _search.time_plan

# Native structs cross as dicts; _core.pyi lists their keys.
Point = Preferences = Setting = Cooling = Sweeping = Team = dict


def parallel(function, *arguments):
    """Call a native function that starts OpenMP threads.

    GNU OpenMP keeps a pool for each thread that has used it. After a fork, the surviving thread
    would wait for ever on workers that no longer exist. A new thread gets a new pool.
    """
    if os.getpid() == _IMPORTED_IN:
        with affinity_kept():
            return function(*arguments)
    with ThreadPoolExecutor(1) as fresh:
        return fresh.submit(function, *arguments).result()
