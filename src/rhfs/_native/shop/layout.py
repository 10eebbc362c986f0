"""Work as the flat tables that the kernels read. A step is pass * stages + stage."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rhfs.limits import MAX_SETUPS, check_limit
from rhfs.model.calendar import Calendar
from rhfs.model.work import Work

# The kernels may read this many entries past the end of a table.
_PADDING = 64
_CACHE_LINE = 64


@dataclass(frozen=True)
class Setups:
    """The setup from family a to family b at a step is the entry at
    offset[step] + a * previous_stride + b * next_stride, and the initial one is at
    initial_offset[step] + b * initial_stride. A stride is 0 where nothing varies.

    The setups into one family form a column, since an operation looks up one for each machine.
    A `compact` column has up to 256 bytes, and the initial setup is the first of them.
    """

    entries: NDArray[Any]
    offset: NDArray[np.intp]
    initial_offset: NDArray[np.intp]
    previous_stride: int
    next_stride: int
    initial_stride: int
    column_size: int
    compact: bool


def lay_out_times(work: Work, real: type[np.floating]) -> NDArray[Any]:
    """[step, machine or 1, job]; infinite where skipped or barred."""
    steps = work.num_passes * work.num_stages
    nominal = np.moveaxis(work.processing.reshape(work.num_jobs, steps, -1), 0, -1)
    times = _padded(nominal.size, real)[: nominal.size].reshape(nominal.shape)
    times[...] = nominal
    times[np.isnan(times)] = np.inf
    return times


def lay_out_waits(work: Work, real: type[np.floating]) -> NDArray[Any]:
    """[step, job], or a single 0."""
    return np.ascontiguousarray(work.wait.reshape(len(work.wait), -1).T, real)


def lay_out_stretches(calendar: Calendar) -> NDArray[np.float64]:
    """A row for each native `Stretch`."""
    room = np.maximum.accumulate((calendar.closes - calendar.opens)[::-1])[::-1]
    return np.column_stack((calendar.opens, calendar.closes, calendar.before, room))


def lay_out_finder(edges: NDArray[np.float64]) -> tuple[NDArray[np.intc], float, float]:
    """The first edge of each bucket, where the buckets begin, and how many fill a unit."""
    finite, buckets = edges[edges < np.inf], 2 * len(edges)
    low, span = (finite[0], np.ptp(finite)) if finite.size else (0.0, 0.0)
    scale = (buckets - 1) / span if span else 0.0
    own = np.minimum((finite - low) * scale, buckets - 1).astype(np.intc)
    return np.searchsorted(own, np.arange(buckets)).astype(np.intc), low, scale


def lay_out_factors(work: Work, real: type[np.floating]) -> NDArray[Any]:
    """The learning factor after so many operations."""
    positions = range(1, 1 + work.num_jobs * work.num_passes + _PADDING)
    # The C library's pow: NumPy's vectorised one may round differently from CPU to CPU.
    return np.array([position**work.learning_index for position in positions], dtype=real)


def lay_out_setups(work: Work, real: type[np.floating]) -> Setups:
    """With `real` entries, unless they are all small whole numbers."""
    between, first = work.setup.swapaxes(2, 3), work.initial_setup
    given, height = between.size + first.size, between.shape[3]
    check_limit("setups", given, MAX_SETUPS)
    common = np.promote_types(between.dtype, first.dtype)
    next_stride, previous_stride = _strides(between)[2:]

    shape = (*np.broadcast_shapes(between.shape[:3], first.shape), height // 16 * 16 + 16)
    if common == np.uint8 and height < 256 and math.prod(shape) <= 2 * given + 2**20:
        entries = _padded(math.prod(shape), common)
        columns = entries[:-_PADDING].reshape(shape)
        columns[..., 0], columns[..., 1 : 1 + height] = first, between
        tops, stride = _offsets(work, columns), _strides(columns)[2]
        return Setups(entries, tops + 1, tops, previous_stride, stride, stride, shape[3], True)

    entries = _padded(given, real if common.kind == "f" else common)
    entries[: first.size] = first.ravel()
    entries[first.size : given].reshape(between.shape)[...] = between
    offsets = _offsets(work, between) + first.size, _offsets(work, first)
    strides = previous_stride, next_stride, _strides(first)[2]
    return Setups(entries, *offsets, *strides, height, False)


def _padded(size: int, kind: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    buffer = np.zeros(size + _PADDING + _CACHE_LINE, kind)
    return buffer[-buffer.ctypes.data % _CACHE_LINE // buffer.itemsize :][: size + _PADDING]


def _strides(table: NDArray[Any]) -> list[int]:
    shape = table.shape
    return [math.prod(shape[axis + 1 :]) if size > 1 else 0 for axis, size in enumerate(shape)]


def _offsets(work: Work, table: NDArray[Any]) -> NDArray[np.intp]:
    passes, stages = np.indices((work.num_passes, work.num_stages))
    pass_stride, stage_stride = _strides(table)[:2]
    return np.asarray((passes * pass_stride + stages * stage_stride).ravel(), dtype=np.intp)
