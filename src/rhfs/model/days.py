"""The days and hours of a shift, as people write them."""

import re
from datetime import date, datetime, time, timedelta

from rhfs.errors import InputError
from rhfs.model.clock import DAY

_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_TO = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"
_HOUR = re.compile(r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d))?)? ?([ap]m)?", re.I | re.A)
_LINE = re.compile(rf"(.*?\S)[,\s]+([\d:]+ ?(?:[ap]m)?){_TO}([\d:]+ ?(?:[ap]m)?)", re.I)


def split_shift(line: str) -> tuple[str, str, str]:
    """The days, start and end in a line such as "Mon-Fri 06:00-22:00"."""
    if not (match := _LINE.fullmatch(line.strip()[:200])):
        raise InputError(f'expected a shift such as "Mon-Fri 06:00-22:00", not {line!r:.60}')
    return match[1], match[2], match[3]


def days_of(days: object) -> date | list[int]:
    """One date, or weekdays with 0 for Monday."""
    if isinstance(days, datetime) and days.time() == time():
        return days.date()
    if isinstance(days, date) and not isinstance(days, datetime):
        return days
    text = str(days).strip()[:200]
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        try:
            return date.fromisoformat(text)
        except ValueError:
            raise InputError(f"{text!r} is not a date in the calendar") from None
    chosen: set[int] = set()
    for part in re.split(r"(?:[\s,;/&+]|\band\b)+", re.sub(_TO, "-", text).strip(" ,;")):
        first, *rest = map(_weekday, part.split("-", 1))
        chosen |= {(first + more) % 7 for more in range(((rest or [first])[0] - first) % 7 + 1)}
    return sorted(chosen)


def _weekday(word: str) -> int:
    short = word.rstrip(".").casefold()
    for number, name in enumerate(_NAMES):
        if len(short) > 1 and name.casefold().startswith(short):
            return number
    raise InputError(
        f"unknown day {word!r:.40}; write as in Mon, Mon-Fri, 'Mon, Wed' or 2027-03-06"
    )


def days_text(days: date | list[int]) -> str:
    """The one way in which these days are kept."""
    if isinstance(days, date):
        return days.isoformat()
    firsts, lasts = ([day for day in days if day + side not in days] for side in (-1, 1))
    runs = (dict.fromkeys(run) for run in zip(firsts, lasts, strict=True))
    return ", ".join("-".join(_NAMES[day][:3] for day in run) for run in runs)


def seconds_of(hour: object) -> int:
    """A time of day from 00:00 to 24:00. A whole number is an hour."""
    seconds = None
    if isinstance(hour, time):
        hour = datetime.combine(date.min, hour, None) - datetime.min
    if isinstance(hour, timedelta):
        seconds = round(hour.total_seconds())
    elif match := _HOUR.fullmatch(str(hour).strip().removesuffix(".0")):
        hours, minutes, rest = (int(part or 0) for part in match.groups()[:3])
        if match[4] and hours <= 12:
            hours = hours % 12 + 12 * (match[4].lower() == "pm")
        seconds = 3600 * hours + 60 * minutes + rest
    if seconds is None or not 0 <= seconds <= DAY:
        raise InputError(f"expected a time of day from 00:00 to 24:00, not {str(hour)!r:.60}")
    return seconds


def hour_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")
