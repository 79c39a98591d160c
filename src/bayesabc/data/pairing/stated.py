"""What the user says of the data's layout, so that it need not be inferred."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from bayesabc import _wording as wording

EXAMPLE = '{"labels": ["time"], "values": ["flow"]}'


@dataclass(frozen=True)
class StatedLayout:
    labels: tuple[Hashable, ...] | None = None
    """The columns that label the rows. With none, the rows go by position."""
    values: tuple[Hashable, ...] | None = None
    """The only columns to compare."""
    outputs: Mapping[Hashable, Hashable] = field(default_factory=dict)
    """What the output calls each of the data's names, where the two differ."""
    missing: tuple[str | float, ...] = ()
    """The codes that stand for a gap."""

    @classmethod
    def of(cls, layout: Any) -> "StatedLayout":
        if layout is None:
            return cls()
        if not isinstance(layout, Mapping):
            raise TypeError(f"`layout` is {layout!r}. Pass a dict, such as {EXAMPLE}.")
        keys = [each.name for each in fields(cls)]
        if unknown := [key for key in layout if key not in keys]:
            raise ValueError(f"`layout.{unknown[0]}` is not a known key. Use {', '.join(keys)}.")
        lists: dict[str, Any] = {
            key: _listed(key, part) for key, part in layout.items() if key != "outputs"
        }
        outputs = layout.get("outputs", {})
        if not isinstance(outputs, Mapping):
            raise ValueError(
                f"`layout.outputs` is {outputs!r}. Give the output's name for each of the data's, "
                f"as in {line_to_write(outputs={'head': 'simulated'})}."
            )
        _listed("outputs", list(outputs.values()))
        if lists.get("values") == ():
            raise ValueError("`layout.values` is empty. Name the columns to compare.")
        if both := [name for name in lists.get("values", ()) if name in lists.get("labels", ())]:
            raise ValueError(f"`layout` has {both[0]!r} among both `labels` and `values`.")
        return cls(**lists, outputs=dict(outputs))

    def as_given(self) -> dict[str, Any]:
        """Without what was left unsaid."""
        unsaid = StatedLayout()
        return {key: part for key, part in vars(self).items() if part != getattr(unsaid, key)}

    def in_output(self, name: Hashable) -> Hashable:
        return self.outputs.get(name, name)


def line_to_write(**parts: Any) -> str:
    """For a message."""
    return wording.setting("layout", parts)


def _listed(key: str, part: Any) -> tuple[Any, ...]:
    items = (part,) if isinstance(part, str | Mapping) or not hasattr(part, "__iter__") else part
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | Real):
            raise ValueError(f"`layout.{key}` holds {item!r}, which should be text in quotes.")
    return tuple(items)
