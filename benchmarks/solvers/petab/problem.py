"""A PEtab problem as a compiled function from parameters to the measured quantities."""

import ctypes
import hashlib
import os
import subprocess
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import sympy

from bayesabc._arrays import Array
from benchmarks.cache import INDEPENDENT
from benchmarks.solvers.petab.equations import expanded, formula, read_sbml

SOLVER = Path(__file__).with_name("rosenbrock.c")
TOLERANCE = 1e-4  # its error is then below a hundredth of an error sd, over all the outputs


class Problem:
    """The errors' sds are fixed at their published values, so they are no parameters."""

    def __init__(self, folder: Path, tolerance: float = TOLERANCE) -> None:
        def table(kind: str) -> pd.DataFrame:
            return pd.read_csv(folder / f"{kind}_{folder.name}.tsv", sep="\t", index_col=0)

        self._folder, self._tolerance = folder, tolerance
        self._conditions = table("experimentalCondition").drop(columns="conditionName")
        self._observables = table("observables")
        self._measurements = table("measurementData").reset_index()
        parameters = table("parameters")
        self._published = parameters["nominalValue"]
        of_noise = ";".join(self._measurements["noiseParameters"].astype(str)).split(";")
        self.parameters = parameters[
            (parameters["estimate"] == 1) & ~parameters.index.isin(of_noise)
        ]
        self.observed = self._measurements["measurement"].to_numpy()
        self.is_logged = bool((self._observables["observableTransformation"] == "log10").all())

    @property
    def published(self) -> Array:
        return self.parameters["nominalValue"].to_numpy()

    @cached_property
    def sds(self) -> Array:
        """Of the data, or of their natural logs. A relative part is of the published fit."""
        sds = []
        fitted = self.solve(self.published[None])[0]
        for text, value in zip(self._measurements["noiseParameters"], fitted, strict=True):
            parts = [float(self._published.get(part, part)) for part in str(text).split(";")]
            sds.append(parts[0] + sum(parts[1:]) * value)
        return np.array(sds) * (np.log(10) if self.is_logged else 1)

    def solve(self, points: Array) -> Array:
        """Outputs (n, d), which are NaN where the solver gives up."""
        points = np.ascontiguousarray(points, dtype=float)
        outputs = np.full((len(points), len(self.observed)), np.nan)
        tolerance = ctypes.c_double(self._tolerance)
        self._library.simulate(len(points), points.ctypes, tolerance, outputs.ctypes)
        return outputs

    @cached_property
    def _library(self) -> ctypes.CDLL:
        texts = [path.read_bytes() for path in sorted(self._folder.iterdir())]
        texts += [path.read_bytes() for path in sorted(SOLVER.parent.glob("*.*"))]
        path = (
            INDEPENDENT / "solvers" / "compiled" / f"{hashlib.sha1(b''.join(texts)).hexdigest()}.so"
        )
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_suffix(f".{os.getpid()}")
            command = ["cc", "-O3", "-march=native", "-shared", "-fPIC", "-xc", "-", "-lm"]
            subprocess.run([*command, "-o", unfinished], input=self._source().encode(), check=True)
            unfinished.replace(path)
        return ctypes.CDLL(str(path))

    def _source(self) -> str:
        equations = read_sbml(self._folder / f"model_{self._folder.name}.xml")
        states = {name: sympy.Symbol(f"y[{i}]") for i, name in enumerate(equations.rates)}
        slots = {name: sympy.Symbol(f"c[{i}]") for i, name in enumerate(equations.constants)}
        given = {sympy.Symbol(name): sympy.Float(value) for name, value in self._published.items()}
        for index, name in enumerate(self.parameters.index):
            given[sympy.Symbol(name)] = sympy.Symbol(f"p[{index}]")

        def code(expression: sympy.Expr) -> str:
            return sympy.ccode(expression.xreplace(states | slots).xreplace(given))

        rates = list(equations.rates.values())
        slopes = sympy.Matrix(rates).jacobian(list(states)).todok()
        lines = ["#include <math.h>", f"#define N {len(states)}"]
        lines += ["static void rates(const double *y, const double *c, double *f) {"]
        lines += [f"f[{i}] = {code(rate)};" for i, rate in enumerate(rates)]
        lines += ["}", "static void jacobian(const double *y, const double *c, double J[N][N]) {"]
        lines += [f"J[{i}][{j}] = {code(slope)};" for (i, j), slope in slopes.items()]
        lines += ["}", SOLVER.read_text()]
        lines += ["void simulate(int count, const double *p, double tolerance, double *out) {"]
        lines += [f"for (; count--; p += {len(self.parameters)}, out += {len(self.observed)}) {{"]
        for condition, rows in self._measurements.groupby("simulationConditionId"):
            settings = {sympy.Symbol(k): v for k, v in self._conditions.loc[condition].items()}
            times = sorted(set(rows["time"]))
            lines += [f"{{ double c[{len(slots)}], start[N], path[{len(times)}][N], *y;"]
            lines += [f"static const double times[] = {{{', '.join(map(str, times))}}};"]
            for name, slot in slots.items():
                value = settings.get(name, name if name in given else equations.constants[name])
                lines += [f"{slot} = {sympy.ccode(formula(str(value)).xreplace(given))};"]
            lines += [f"start[{i}] = {code(s)};" for i, s in enumerate(equations.starts.values())]
            lines += [f"if (!solve(start, c, {len(times)}, times, tolerance, path)) continue;"]
            for index, row in rows.iterrows():
                observable = code(expanded(self._observable(row), equations.rules))
                lines += [f"y = path[{times.index(row['time'])}]; out[{index}] = {observable};"]
            lines += ["}"]
        return "\n".join([*lines, "}}"])

    def _observable(self, row: pd.Series) -> sympy.Expr:
        name, overrides = row["observableId"], row["observableParameters"]
        parts = [] if pd.isna(overrides) else str(overrides).split(";")
        placed = {
            sympy.Symbol(f"observableParameter{place}_{name}"): formula(part)
            for place, part in enumerate(parts, 1)
        }
        return formula(self._observables.loc[name, "observableFormula"]).xreplace(placed)
