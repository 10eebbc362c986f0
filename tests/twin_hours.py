"""A slow, plain twin of a machine's calendar. It walks through the days with `datetime`."""

import itertools
import math
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NEAR = 1e-9


class Hours:
    """A shift has a date or a span of days, in whole hours."""

    def __init__(self, stage, machine, shifts, downtime, start, time_unit, time_zone):
        scopes = [(stage, machine), (stage, None), (None, None)]
        weekly = [row for row in shifts if not isinstance(row[0], date)]
        weeks = ([row for row in weekly if row[3:] == scope] for scope in scopes)
        self.week = next(filter(None, weeks), [])
        self.dated = [row for row in shifts if isinstance(row[0], date) and row[3:] in scopes]
        self.down = sorted(row[:2] for row in downtime if row[2:] in scopes)
        self.start, self.unit = start, time_unit and timedelta(**{time_unit: 1})
        self.zone = ZoneInfo(time_zone) if time_zone else UTC
        self.known, self.more = [], self._stretches()

    def open(self, moment):
        return next(max(a, moment) for a, b in self.stretches() if b > moment + NEAR)

    def after(self, moment, length):
        for opens, closes in self.stretches():
            if length and closes > moment + NEAR:
                moment = max(moment, opens)
                if moment + length <= closes + NEAR:
                    return min(moment + length, closes)
                length -= closes - moment
            elif not length:
                return moment
        raise AssertionError

    def room(self, moment, length):
        """The first start from which the length fits into one stretch."""
        fits = (max(a, moment) for a, b in self.stretches() if max(a, moment) + length <= b + NEAR)
        return next(fits)

    def stretches(self):
        for index in itertools.count():
            if index == len(self.known):
                self.known.append(next(self.more))
            yield self.known[index]

    def _stretches(self):
        for opens, closes in self._shifts():
            for begins, ends in self.down:
                if begins < closes and ends > opens:
                    if begins > opens:
                        yield opens, begins
                    opens = ends
            if opens < closes:
                yield opens, closes

    def _shifts(self):
        """Those that touch are one."""
        if not self.week:
            yield -math.inf, math.inf
        opens = closes = None
        for later in itertools.count(-14):
            day = self.start.date() + timedelta(later)
            rows = [row for row in self.week + self.dated if _is_on(row[0], day)]
            for _, first, last, *_ in sorted(rows, key=lambda row: row[1]):
                span = self._time(day, first), self._time(day, last + 24 * (last <= first))
                if closes is not None and span[0] <= closes:
                    closes = max(closes, span[1])
                    continue
                if closes is not None:
                    yield opens, closes
                opens, closes = span

    def _time(self, day, hour):
        local = datetime.combine(day, time()) + timedelta(hours=hour)
        first, then = (
            each.replace(tzinfo=self.zone).astimezone(UTC) for each in (self.start, local)
        )
        return (then - first) / self.unit


def _is_on(days, day):
    if isinstance(days, date):
        return days == day
    first, last = DAYS.index(days[:3]), DAYS.index(days[-3:])
    return (day.weekday() - first) % 7 <= (last - first) % 7
