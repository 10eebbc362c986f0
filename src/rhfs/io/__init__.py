"""Instances and schedules, from and to files and tables."""

from rhfs.io.faults import InputWarning
from rhfs.io.formats import read, write
from rhfs.io.instances.frames import from_tables
from rhfs.io.schedules import read_schedule

__all__ = ["InputWarning", "from_tables", "read", "read_schedule", "write"]
