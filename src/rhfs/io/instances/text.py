"""Benchmark text: which layout it is in, and the two layouts of hybrid flow shops.

Those two hold the number of jobs, the number of stages, the machines of each stage, and then
the times: a row for each job, or a row for each stage.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from rhfs import limits
from rhfs.errors import InputError, within
from rhfs.io.faults import Faults, warn
from rhfs.io.grid.cells import as_text
from rhfs.io.instances import flow_shops, job_shops
from rhfs.model.grid import as_grid
from rhfs.model.instance import Instance

LAYOUTS = ("row-per-job", "row-per-stage")
KNOWN = (
    "Text can be a table with headings, or a benchmark: row-per-job or row-per-stage (jobs, stages,"
    " machine counts, times), taillard (jobs, machines, a line for each machine), or-library (also"
    " VRF: a line of machines and times for each job), cicirello, job-shop (such lines of any"
    " length and order) or fjs (a flexible job shop)"
)

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.A)
_CAPTIONS = re.compile(r"(?im)^ *(number of jobs, *number of machines|\+{20})")
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|$)")


def is_benchmark(text: str) -> bool:
    """Whether text opens with a line of whole numbers, as no table does; or has such a caption."""
    text = text.replace("\r", "\n")
    first = next(_lines(text[:10_000]), (0, []))[1]
    if first and all(word.isdecimal() for word in first[:2]):
        return True
    with suppress(InputError):
        blocks = flow_shops.blocks_in(text)
        return bool(_CAPTIONS.search(text) or flow_shops.SECTIONS.search(text)) or any(
            len(block.rows) > 1 for block in blocks
        )
    return False


def read_text(text: str, source: object, layout: str | None, pick: object = None) -> Instance:
    """The instance in benchmark text, or the one to `pick`. It may show its own `layout`."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if layout not in job_shops.LAYOUTS:
        try:
            shop = _read_flow_shop(text, source, layout, pick)
        except InputError:
            # Nearly any lines of numbers could be a job shop's, so those layouts come last.
            layout = job_shops.layout_of(_lines(text)) if layout in (None, "or-library") else None
            if layout is None or pick is not None:
                raise
        else:
            is_square = layout is None and shop.num_jobs == shop.num_stages > 2
            if is_square and _has_pairs_for(shop, text):
                warn(f"{source}: it was read as a flow shop; if not, give --format job-shop")
            return shop
    _refuse_pick(source, pick)
    with within(source):
        return job_shops.read_job_shop(list(_lines(text)), layout or "")


def _has_pairs_for(shop: Instance, text: str) -> bool:
    """Whether lines with a time for each job could as well hold machines and times."""
    widths = {len(words) for _, words in islice(_lines(text), 1, 3)}
    return widths == {shop.num_jobs} and job_shops.layout_of(_lines(text)) == "job-shop"


def _refuse_pick(source: object, pick: object) -> None:
    if pick is not None and str(pick) != "1":
        raise InputError(f"{source}: it holds one instance, so --pick cannot apply")


def _read_flow_shop(text: str, source: object, layout: str | None, pick: object) -> Instance:
    blocks, first = list[flow_shops.Block](), next(_lines(text), (0, [""]))[1][0]
    is_sections = layout == "cicirello" or (layout is None and flow_shops.SECTIONS.search(text))
    if layout not in LAYOUTS and not is_sections:
        try:
            blocks += flow_shops.blocks_in(text)
        except InputError as error:
            if layout or not _NUMBER.fullmatch(first) or blocks[1:]:
                raise InputError(f"{source}, {error}. {KNOWN}") from None
            blocks.clear()
    if blocks:
        with within(source):
            block = flow_shops.picked(blocks, pick)
            if layout not in (None, block.layout):
                raise InputError(f"its lines are laid out as {block.layout}, not {layout}")
            return flow_shops.shop_of(block)
    _refuse_pick(source, pick)
    if is_sections:
        with within(source):
            return flow_shops.read_sections(text)
    return _read_hybrid(text, source, layout if layout in LAYOUTS else None)


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(_LINE.finditer(text), 1):
        if words := line[0].partition("#")[0].split(maxsplit=limits.MAX_OPERATIONS + 2_000):
            yield number, words


def _read_hybrid(text: str, source: object, layout: str | None) -> Instance:
    """Without a `layout`, the lengths of the lines must show it."""
    faults = Faults()
    values: list[float] = []
    ends: list[int] = []  # how many numbers there are up to the end of each line
    jobs = stages = total = 0
    for line, words in _lines(text):
        for column, word in enumerate(words, 1):
            value = float(word) if len(word) < 400 and _NUMBER.fullmatch(word) else np.nan
            is_count = len(values) < 2 + stages
            if not (
                value >= 1 and value.is_integer() if is_count else 0 <= value <= limits.MAX_VALUE
            ):
                wanted = "a count of 1 or more" if is_count else "a time of 0 or more"
                faults.add(
                    f"{source}, line {line}, number {column}",
                    f"expected {wanted}, not {word!r:.40}",
                )
                if len(values) < 2:
                    faults.raise_any()
            values.append(value)
            if len(values) == 2:
                jobs, stages = map(int, values)
                total = 2 + stages + jobs * stages
                with within(source):
                    limits.check_size(jobs, 1, stages)
            elif len(values) > total > 0:
                faults.add(
                    f"{source}, line {line}",
                    f"more numbers than {jobs} jobs and {stages} stages need. {KNOWN}",
                )
                faults.raise_any()
        ends.append(len(values))
    if len(values) != total or not total:
        needed = f"; {jobs:,} jobs and {stages:,} stages need {total:,}" * bool(total)
        faults.add(str(source), f"it ends after {len(values):,} numbers{needed}. {KNOWN}")
    faults.raise_any()
    times = np.array(values[2 + stages :])
    with within(source):
        by_job = _layout(layout, ends, jobs, stages, source) == "row-per-job"
        processing = times.reshape(jobs, stages) if by_job else times.reshape(stages, jobs).T
        return Instance(values[2 : 2 + stages], processing)


def _layout(given: str | None, ends: list[int], jobs: int, stages: int, source: object) -> str:
    """The layout that the lines show: by the rows' length or, in a square, by the first lines."""
    if min(jobs, stages) == 1:
        return LAYOUTS[0]
    widths = set(np.diff([end for end in ends if end >= 2 + stages]).tolist())
    shown = [name for name, width in zip(LAYOUTS, (stages, jobs), strict=True) if widths == {width}]
    if given and shown and given not in shown:
        raise InputError(f"its lines are laid out as {shown[0]}, not {given}")
    if given or len(shown) == 1:
        return given or shown[0]
    if shown and ends[0] <= 2 and 2 in ends and 2 + stages in ends:
        layout, lines = (LAYOUTS[0], "two lines") if ends[0] == 1 else (LAYOUTS[1], "one line")
        warn(
            f"{source}: it has as many jobs as stages, and was read as {layout} because those two"
            f" numbers take {lines}; if that is wrong, give --format"
        )
        return layout
    raise InputError(
        f"its lines do not show whether the times of its {jobs} jobs and {stages} stages run"
        " by job or by stage; give --format row-per-job or --format row-per-stage"
    )


def as_benchmark(instance: Instance, layout: str) -> str:
    """The machines and the first pass's times, in one of the layouts."""
    rows = as_grid(instance, instance.operations["time"], 0.0)[:, 0]
    jobs, stages = rows.shape
    size = [[jobs], [stages]] if layout == "row-per-job" else [[jobs, stages]]
    lines = [
        *size,
        instance.machines.tolist(),
        *(rows if layout == "row-per-job" else rows.T).tolist(),
    ]
    return "".join("\t".join(map(as_text, line)) + "\n" for line in lines)
