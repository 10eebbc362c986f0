"""Instances as arrays, as a planner's tables and as benchmark text."""
