"""An instance as the flat tables that the kernels read."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.instance import Instance
from rhfs.limits import MAX_SETUPS, check_limit

# The kernels may read this many entries past the end of a table.
_PADDING = 64


@dataclass(frozen=True)
class Layout:
    """A step is a (pass, stage) pair, numbered pass * stages + stage.

    The setup from family a to family b at a step is the entry of `setups` at
    setup_offset[step] + a * previous_stride + b * next_stride, and the initial one is at
    initial_offset[step] + b * initial_stride. A stride is 0 where nothing varies.
    The initial setups come first.
    """

    times: NDArray[Any]  # [step, machine or 1, job]; infinite where skipped or barred
    factors: NDArray[Any]  # the learning factor after so many operations
    setups: NDArray[Any]
    setup_offset: NDArray[np.intp]
    initial_offset: NDArray[np.intp]
    previous_stride: int
    next_stride: int
    initial_stride: int


def lay_out(instance: Instance, real: type[np.floating]) -> Layout:
    """The tables, with `real` for every time that is not a small whole number."""
    jobs, steps = instance.num_jobs, instance.num_passes * instance.num_stages
    nominal = np.moveaxis(instance.processing.reshape(jobs, steps, -1), 0, -1)
    times = np.zeros(nominal.size + _PADDING, real)[: nominal.size].reshape(nominal.shape)
    times[...] = nominal
    times[np.isnan(times)] = np.inf
    positions = np.arange(1, jobs * instance.num_passes + _PADDING).tolist()
    # The C library's pow: NumPy's vectorised one may round differently from CPU to CPU.
    factors = np.array([position**instance.learning_index for position in positions], dtype=real)

    # The setups into one family lie together, since an operation looks up one for each machine.
    between, first = instance.setup.swapaxes(2, 3), instance.initial_setup
    check_limit("setups", between.size + first.size, MAX_SETUPS)
    common = np.promote_types(between.dtype, first.dtype)
    setups = np.zeros(between.size + first.size + _PADDING, real if common.kind == "f" else common)
    setups[: first.size] = first.ravel()
    setups[first.size : -_PADDING].reshape(between.shape)[...] = between
    next_stride, previous_stride = _strides(between)[2:]
    return Layout(
        times,
        factors,
        setups,
        setup_offset=_offsets(instance, between) + first.size,
        initial_offset=_offsets(instance, first),
        previous_stride=previous_stride,
        next_stride=next_stride,
        initial_stride=_strides(first)[2],
    )


def _strides(table: NDArray[Any]) -> list[int]:
    shape = table.shape
    return [math.prod(shape[axis + 1 :]) if size > 1 else 0 for axis, size in enumerate(shape)]


def _offsets(instance: Instance, table: NDArray[Any]) -> NDArray[np.intp]:
    passes, stages = np.indices((instance.num_passes, instance.num_stages))
    pass_stride, stage_stride = _strides(table)[:2]
    return np.asarray((passes * pass_stride + stages * stage_stride).ravel(), dtype=np.intp)
