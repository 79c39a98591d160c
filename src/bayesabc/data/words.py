"""What a column's name hints at. The runs decide; a hint only settles what they leave open."""

import re
import unicodedata
from collections.abc import Hashable

DATE_WORDS = {"date", "datum", "fecha"}
COUNTING_WORDS = {"step", "timestep", "generation", "index", "id", "row"}
TIME_WORDS = DATE_WORDS | {
    *("t", "time", "times", "year", "years", "month", "months", "week", "weeks", "day", "days"),
    *("hour", "hours", "minute", "minutes"),
    *("zeit", "jahr", "woche", "tag", "temps", "année", "jour", "tiempo", "año", "día"),
}
LABEL_WORDS = TIME_WORDS | COUNTING_WORDS | {"age", "dose", "depth", "wavelength"}
REPLICATE_WORDS = {"rep", "repeat", "replicate", "run", "sample", "subject", "trial"}


def first_word(name: Hashable) -> str:
    """`Time (h)` and `time_hr` both begin with `time`."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(name)).casefold())
    return words[0] if words and name is not None else ""


def is_hinted(name: Hashable) -> bool:
    """Whether it sounds like that of a label."""
    return first_word(name) in LABEL_WORDS | REPLICATE_WORDS


def stem(name: Hashable) -> Hashable:
    """`c` for `c1`, `c_rep2` or `c.3`, and otherwise the name itself."""
    numbered = re.fullmatch(r"(?i)(.+?)[\W_]*(rep(licate)?[\W_]*)?\d+\W*", str(name))
    return numbered[1] if numbered and isinstance(name, str) else name
