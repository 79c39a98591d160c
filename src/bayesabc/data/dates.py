"""Dates written as text. The whole column decides which number is the day and which the month."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from dateutil import parser

_TIME = r"(?:[T, ]+(\d{1,2}:\d\d.*))?"
_HAS_YEAR = r"(?=\d{4}|\d+\D+\d+\D+\d\d)"
_NUMERIC = re.compile(rf"{_HAS_YEAR}(\d{{4}}|\d\d?)([./-]) ?(\d\d?)\2 ?(\d{{4}}|\d\d?)\.?{_TIME}")
_YEAR_AND_MONTH = re.compile(r"[12]\d{3}-(0[1-9]|1[0-2])")
_MONTH_NAME = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_OFFSET = re.compile(r"(?:Z|UTC|GMT)$|([-+])(\d\d?):?(\d\d)?$")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)? ?(?:Z|UTC|[-+]\d\d:?\d\d)?")
_ORDERS = {"Ymd": "year first", "dmY": "day first", "mdY": "month first"}


class DateError(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(f"{message} Write the dates as year-month-day, such as 2024-03-01.")
        self.row = row


def is_date(text: str) -> bool:
    """Whether it has the form of one, in any order."""
    return _NUMERIC.fullmatch(text) is not None or _in_words(text) is not None


def parse_dates(texts: Sequence[str]) -> list[datetime]:
    """Raises `DateError` unless all are dates, and can be read in only one way."""
    numeric = {row: match for row, text in enumerate(texts) if (match := _NUMERIC.fullmatch(text))}
    dates = _in_the_only_order(numeric) if numeric else {}
    for row, text in enumerate(texts):
        if row not in dates:
            if (date := _in_words(text)) is None:
                raise DateError(row, f"{text[:40]!r} is not a date.")
            dates[row] = date
    return [dates[row] for row in range(len(texts))]


def _in_the_only_order(matches: dict[int, re.Match[str]]) -> dict[int, datetime]:
    first = next(iter(matches.values()))
    readings, failures = {}, {}
    for order in _likely_orders(first):
        dates = {row: _in_order(match, order) for row, match in matches.items()}
        if wrong := [row for row, date in dates.items() if date is None]:
            failures[order] = wrong[0]
        else:
            readings[order] = {row: date for row, date in dates.items() if date is not None}
    if not readings:
        order = max(failures, key=failures.__getitem__)
        row = failures[order]
        raise DateError(row, f"{matches[row][0]!r} is not a date with the {_ORDERS[order]}.")
    chosen, *others = readings.values()
    if first[2] == ".":  # those who write dots put the day first
        return chosen
    for other in others:
        for row, date in chosen.items():
            if other[row] != date:
                raise DateError(
                    row,
                    f"{matches[row][0]!r} could be {_spelled(date)} or {_spelled(other[row])}, "
                    "and no other row shows which is the day and which the month.",
                )
    return chosen


def _likely_orders(match: re.Match[str]) -> list[str]:
    if len(match[1]) > 2:
        return ["Ymd"]
    return ["dmY", "mdY", "Ymd"] if match[2] == "-" and len(match[4]) == 2 else ["dmY", "mdY"]


def _in_order(match: re.Match[str], order: str) -> datetime | None:
    fields = dict(zip(order, match.group(1, 3, 4), strict=True))
    if len(fields["Y"]) == 1 or len(fields["d"]) > 2:
        return None
    year = int(fields["Y"])
    if len(fields["Y"]) == 2:
        year += 1900 if year >= 69 else 2000  # as POSIX has it
    try:
        date = datetime(year, int(fields["m"]), int(fields["d"]))
        return _with_time(match[5], date) if match[5] else date
    except (ValueError, OverflowError):
        return None


def _in_words(text: str) -> datetime | None:
    """A date that names its month, or a month of a year. The year must be there."""
    if _YEAR_AND_MONTH.fullmatch(text):
        return datetime.strptime(text, "%Y-%m")
    numbers = re.findall(r"\d+", text)
    has_year = len(numbers) > 1 or any(len(number) == 4 for number in numbers)
    if has_year and _MONTH_NAME.search(text):
        with suppress(ValueError, OverflowError):
            return _with_time(text, datetime(1, 1, 1))
    return None


def _with_time(text: str, date: datetime) -> datetime:
    """Abbreviations such as CST name several zones, so only an offset from UTC counts as one."""
    if clock := _CLOCK.fullmatch(text):  # the general parser is slow
        hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
        moment = date.replace(hour=hour, minute=minute, second=second)
        moment += timedelta(microseconds=int((clock[4] or "").ljust(6, "0")[:6]))
    else:
        moment = parser.parse(text, default=date, ignoretz=True)
    if ":" not in text or not (offset := _OFFSET.search(text, text.index(":") + 3)):
        return moment
    shift = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
    return moment.replace(tzinfo=timezone(-shift if offset[1] == "-" else shift))


def _spelled(date: datetime) -> str:
    return f"{date.day} {date:%B %Y}"
