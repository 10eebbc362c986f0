"""What a shop's files held beyond the shop, for those who receive its plan.

It rides on the `Instance` that was read, and on its `replace`d copies. It is neither compared nor
stored with it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Origin:
    """The user's own columns, by heading: for a job's name, or for (job, pass, stage) by name."""

    notes: tuple[str, ...] = ()
    job_columns: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    operation_columns: Mapping[str, Mapping[tuple[str, int, str], Any]] = field(
        default_factory=dict
    )


def origin_of(instance: object) -> Origin:
    return vars(instance).get("_origin") or Origin()


def set_origin(instance: object, origin: Origin) -> None:
    vars(instance)["_origin"] = origin


def add_notes(instance: object, notes: Iterable[str]) -> None:
    origin = origin_of(instance)
    set_origin(instance, replace(origin, notes=tuple(dict.fromkeys((*origin.notes, *notes)))))
