"""The `noise` of a study file, whose scales may be columns of the data file."""

import operator
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import reduce
from pathlib import Path
from typing import Any

from bayesabc.cli import functions
from bayesabc.noise.describing import DISTRIBUTIONS, FUNCTION
from bayesabc.noise.distribution import AUTO, StatedError
from bayesabc.problem.arguments import suggestion
from bayesabc.tables.blame import blaming
from bayesabc.tables.grid import skeleton
from bayesabc.tables.matrix import read_matrix
from bayesabc.tables.observed import DataFile

SCALE_KEYS = ("sd", "relative", "correlation_time", "dof", "limits", "dispersion", "trials")
SIZE = "a number, the name of a parameter in `[prior]`, or the name of a column of the data"
ENDS = ("low", "high")
NAMES = (*DISTRIBUTIONS, AUTO)
EXAMPLE = '{ distribution = "normal", sd = 0.3 }'


def scale_names(spec: Any, is_scale: bool = False) -> Iterator[str]:
    """The names that stand for a scale: of parameters, or of columns."""
    if isinstance(spec, str) and is_scale:
        yield spec
    elif isinstance(spec, list):
        for part in spec:
            yield from scale_names(part, is_scale)
    elif isinstance(spec, dict):
        for key, part in spec.items():
            yield from scale_names(part, is_scale or (key in SCALE_KEYS and "distribution" in spec))


@dataclass
class NoiseReader:
    parameters: Collection[str]
    data: DataFile | None
    """None unless `observed` names a file."""
    folder: Path
    weighted: set[str] = field(default_factory=set)
    """The columns whose standard errors were used."""

    def read(self, spec: Any, key: str = "noise", column: str | None = None) -> Any:
        """`column` is the column or name of the data that `spec` is for; None for all."""
        if spec in (AUTO, {"distribution": AUTO}):
            return AUTO
        if isinstance(spec, list) and spec:
            parts = [self.read(part, f"{key}[{i}]", column) for i, part in enumerate(spec)]
            if not all(isinstance(part, StatedError) for part in parts):
                raise ValueError(
                    f"`{key}` is a list, which adds errors. Give each a `distribution`."
                )
            with blaming(f"`{key}`"):
                return reduce(operator.add, parts)
        if isinstance(spec, str):
            spec = {"distribution": spec}
        if not isinstance(spec, dict) or not spec:
            raise ValueError(f"`{key}` is {spec!r}. Write, say, {EXAMPLE}.")
        if "distribution" in spec:
            return self._distribution(spec, key, column)
        if column is not None or not all(map(_is_error_model, spec.values())):
            raise ValueError(f"`{key}` needs the key `distribution`. Write, say, {EXAMPLE}.")
        return self._by_column({n: self.read(part, f"{key}.{n}", n) for n, part in spec.items()})

    def _distribution(self, spec: Mapping[str, Any], key: str, column: str | None) -> Any:
        arguments = dict(spec)
        label = arguments.pop("distribution")
        if (name := _known_name(label)) is None:
            raise ValueError(
                f"`{key}.distribution` is {label!r}. Choose one of {', '.join(NAMES)}."
                + suggestion(str(label), NAMES)
            )
        kind = DISTRIBUTIONS[name]
        valid = [each.name for each in fields(kind)]  # type: ignore[arg-type]
        for given, value in arguments.items():
            if given not in valid:
                raise ValueError(
                    f"`{key}.{given}` is not a known key: {name} takes "
                    f"{' or '.join(valid) or 'none'}.{suggestion(given, valid)}"
                )
            with blaming(f"`{key}.{given}`"):
                arguments[given] = self._argument(given, value, column)
        needed = [each.name for each in fields(kind) if each.default is MISSING]  # type: ignore[arg-type]
        if name == "normal" and not arguments.keys() & {"sd", "cov", "relative"}:
            needed = ["sd"]
            if self.data is not None and self.data.standard_errors is not None:
                with blaming(f"`{key}`"):
                    arguments["sd"] = self._from_file(self.data, None, column)
        for lacking in (each for each in needed if each not in arguments):
            what = '"model.py:function"' if lacking == FUNCTION else SIZE
            raise ValueError(f"`{key}` needs `{lacking}`: {what}.")
        with blaming(f"`{key}`"):
            return kind(**arguments)

    def _argument(self, name: str, value: Any, column: str | None) -> Any:
        if name == "cov" and isinstance(value, str):
            return read_matrix(self.folder / value)
        if name == FUNCTION:
            return functions.imported(str(value), self.folder)
        if name == "limits":
            return self._limits(value, column)
        return value if name in ("cov", "parameters") else self._scale(value, column)

    def _limits(self, limits: Any, column: str | None) -> Any:
        if isinstance(limits, list) and len(limits) == len(ENDS):
            limits = dict(zip(ENDS, limits, strict=True))
        if not isinstance(limits, dict) or not limits.keys() <= set(ENDS):
            raise ValueError("write { low = 0.5 }, { high = 100 } or both.")
        return tuple(self._scale(limits.get(end), column) for end in ENDS)

    def _scale(self, scale: Any, column: str | None) -> Any:
        if isinstance(scale, dict):
            return self._by_column({name: self._scale(part, name) for name, part in scale.items()})
        if not isinstance(scale, str):
            return scale
        is_column = self.data is not None and scale in self.data.scales
        if is_column and scale in self.parameters:
            raise ValueError(f"{scale!r} is a parameter, and a column of the data. Rename one.")
        if self.data is not None and is_column:
            return self._from_file(self.data, scale, column)
        if scale not in self.parameters:
            known = [*self.parameters, *(self.data.header if self.data else ())]
            raise ValueError(
                f"{scale!r} is neither a parameter nor a column of a data file. To estimate it, "
                f"add a line such as `{scale} = [0.01, 1]` to `[prior]`.{suggestion(scale, known)}"
            )
        return scale

    def _from_file(self, data: DataFile, scale: str | None, column: str | None) -> Any:
        """The column named `scale`, or else the standard errors, in the form of the data."""
        if isinstance(data.values, dict):  # each value has a name, and they share one column
            by_name = dict(
                zip(data.values, self._beside(data, scale, data.columns[0]), strict=True)
            )
            return by_name if column is None else by_name[_among(column, by_name)]
        if column is not None:
            return self._beside(data, scale, _among(column, data.columns))
        # A column without standard errors may prove to label the rows. If not, it is refused then.
        names = [name for name in data.columns if scale is not None or name in data.error_columns]
        return self._by_column({name: self._beside(data, scale, name) for name in names})

    def _beside(self, data: DataFile, scale: str | None, column: str) -> Any:
        if scale is not None:
            return data.scales[scale]
        if data.standard_errors is None or list(data.standard_errors).count(column) != 1:
            raise ValueError(
                f"no one column holds the standard errors of {column!r}. Name one "
                f"{column}_se, or give `sd`."
            )
        self.weighted.add(column)
        return data.standard_errors[column].to_numpy()

    def _by_column(self, parts: dict[str, Any]) -> Any:
        """Data of one column are a series, which has no columns to look up."""
        data = self.data
        if data is None or isinstance(data.values, dict) or len(data.columns) > 1:
            return parts
        names = [skeleton(name) for name in parts]
        return next(iter(parts.values())) if names == [skeleton(data.columns[0])] else parts


def _is_error_model(spec: Any) -> bool:
    return isinstance(spec, dict | list) or spec == AUTO or _known_name(spec) is not None


def _known_name(label: Any) -> str | None:
    """Also as Python or SciPy spell it."""
    names = {name.replace("_", ""): name for name in DISTRIBUTIONS}
    names |= {"norm": "normal", "lognorm": "lognormal", "nbinom": "negative_binomial"}
    names |= {"t": "student_t", "binom": "binomial"}
    return names.get(re.sub(r"[ _-]", "", str(label).lower()))


def _among(name: str, names: Collection[str]) -> str:
    alike = [each for each in names if each.casefold() == name.casefold()]
    if not alike:
        raise ValueError(f"the data have no {name!r}.{suggestion(name, names, always=True)}")
    return name if name in alike else alike[0]
