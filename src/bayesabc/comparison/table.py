"""The table that `compare` returns. It carries its caveats wherever it is shown."""

import html
import textwrap
from typing import Any

import pandas as pd


class ComparisonTable(pd.DataFrame):
    """A DataFrame that prints `attrs["notes"]` below itself. Tables made from it are plain."""

    def __repr__(self) -> str:
        notes = [textwrap.fill(f"- {note}", 96, subsequent_indent="  ") for note in self._notes()]
        return "\n".join([self._shown().to_string(**_FORMAT), *notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self._notes())
        return f"{self._shown().to_html(**_FORMAT)}<ul>{notes}</ul>"

    def _notes(self) -> list[str]:
        return list(self.attrs.get("notes", ()))

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame(self)


_FORMAT: dict[str, Any] = {
    "float_format": "{:.2f}".format,
    "formatters": {"probability": "{:.3g}".format},
}
