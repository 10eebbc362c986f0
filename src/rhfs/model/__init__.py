"""Shops and schedules as checked, frozen data. Nothing here searches, or reads a file."""
