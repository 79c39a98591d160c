"""Numbers as other languages print them."""

import math
import re

MISSING = {"na", "n/a", "#n/a", "nan", "-nan", "null", "missing"}
# Fortran writes 1.0D+03, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|(?<=\.\d|\d\d)([+-]\d{3}))?")


def parse_number(text: str) -> float:
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if word in MISSING:
        return math.nan
    if word.lstrip("+-") in ("inf", "infinity"):
        return float(word)
    match = _NUMBER.fullmatch(word)
    if match is None or (match[3] and "." not in word):
        raise ValueError(f"{text.strip()[:40]!r} is not a number")
    return float(f"{match[1]}e{match[2] or match[3] or 0}")
