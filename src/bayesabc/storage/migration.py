"""From one format of the store to the next.

Notes are upgraded in memory whenever they are read, so reading never alters a store. The file
follows with the first write, inside that write's transaction. Trials and outcomes stay as they are.
"""

from typing import Any

from bayesabc.data.layout import lay_out, positions_of
from bayesabc.data.packing import label_from_repr, pack


def upgraded_notes(notes: dict[str, Any], version: int) -> dict[str, Any]:
    return notes if version >= 2 or "settings" not in notes else _from_format_1(notes)


def _from_format_1(notes: dict[str, Any]) -> dict[str, Any]:
    observed = notes["settings"]["observed"]
    if isinstance(observed, dict):
        keys = map(label_from_repr, observed["keys"])
        observed = dict(zip(keys, observed["values"], strict=True))
    order = None if observed is None else positions_of(lay_out(observed)[0], sort_keys=True)
    data = {"observed": pack(observed), "summaries": None, "order": pack(order)}
    upgraded = {"settings": notes["settings"] | data}
    if "run" in notes:
        # Its outcomes do not say what made them. The last `infer` is the only clue.
        simulator = {"label": notes["run"]["simulator"], "digest": None, "scheme": None}
        upgraded |= {"simulator": simulator, "first_simulator": simulator}
    return notes | upgraded
