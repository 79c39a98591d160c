"""From a file to text."""

import codecs
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from bayesabc.problem.arguments import no_such_file
from bayesabc.tables.workbook import is_workbook, workbook_text

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850", "cp437"),
    *("cp866", "iso8859_2", "iso8859_15", "koi8_r", "cp932", "gb18030", "cp949", "big5"),
)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """`data.xlsx#Counts` is the sheet Counts of that workbook, and `data.nc#head` that variable."""
    named = (
        None if path.exists() else re.fullmatch(r"(?i)(.+\.(?:xls[xm]|nc4?|cdf))#(.+)", path.name)
    )
    return (path.with_name(named[1]), named[2]) if named else (path, None)


def read_limited(path: Path, most: int) -> bytes:
    if path == Path("-"):
        data = sys.stdin.buffer.read(most + 1)
    elif not path.exists():
        raise no_such_file(path)
    elif path.is_dir():
        raise ValueError(f"{path} is a folder. Give a file.")
    else:
        with path.open("rb") as file:
            data = file.read(most + 1)
    if len(data) > most:
        raise ValueError(f"{path} is over the limit of {most // 10**6} MB. Is it the right file?")
    return data


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with its byte order, or None if ASCII's characters take one byte."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 5:  # UTF-16 without its mark
        return "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    return encoding


def decode_unicode(data: bytes) -> str | None:
    """The text with plain line ends, or None if it is in a legacy code page."""
    if is_workbook(data):
        raise ValueError("this is a workbook or an archive, not text.")
    encoding = wide_encoding(data)
    try:
        return _tidied(data.decode(encoding or "utf-8"))
    except UnicodeDecodeError:
        if encoding is not None:
            raise ValueError(
                f"this looks like {encoding} text, but is cut short or damaged."
            ) from None
        return None


def readings(data: bytes, sheet: str | None = None) -> Iterator[tuple[str, str]]:
    """An encoding and the text. A legacy file gets several, for the expected names to decide."""
    text = workbook_text(data, sheet) if is_workbook(data) else decode_unicode(data)
    if text is not None:
        yield "unicode", text
        return
    salvaged = data.decode(errors="replace")
    stray = 2 * salvaged.count("\N{REPLACEMENT CHARACTER}") < len(
        re.findall(r"[^\0-\x7f]", salvaged)
    )
    for page in ("utf-8", *CODE_PAGES) if stray else CODE_PAGES:
        yield page, _tidied(data.decode(page, errors="replace"))


def _tidied(text: str) -> str:
    # Joined files have a mark at the start of each.
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a\x00")
    if "\x00" in text:
        raise ValueError("this is not a text file. Save it as CSV.")
    return re.sub(r"\r+\n|\r", "\n", text)
