"""How often the 90% intervals hold the truth, and how wide they are."""

from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.result import fitted_posterior
from benchmarks.errors.data_sets import data_set
from benchmarks.solvers.ensemble import ensemble_draws

BAND = (0.05, 0.95)
DRAWS = 4000


def measure(name: str, kind: str, seed: int) -> dict[str, Any]:
    """Plain `Normal` is refitted to the same runs."""
    case, truth = data_set(name, kind, seed)
    prior = {key: law for key, law in case.prior.items() if key != "sigma"}
    options = {"batch_size": case.batch, "seed": seed, "workers": 1, "progress": False}
    result = bayesabc.infer(
        case.simulate, prior, case.budget, observed=case.observed, noise="auto", **options
    )
    plain = result.with_noise(case.noise, {"sigma": case.prior["sigma"]})
    ends, plain_ends = (
        np.quantile(each.sample(DRAWS)[list(prior)], BAND, axis=0) for each in (result, plain)
    )
    row = {
        "form": fitted_posterior(result).chosen.memory["choice"][0][1][0],
        "held": ((ends[0] < truth) & (truth < ends[1])).tolist(),
        "held_plain": ((plain_ends[0] < truth) & (truth < plain_ends[1])).tolist(),
        "findings": [finding.code for finding in result.diagnose()],
        "findings_plain": [finding.code for finding in plain.diagnose()],
    }
    if kind == "plain":
        start = np.append(truth, plain.sample(1)["sigma"])
        exact = ensemble_draws(case, DRAWS, start, np.random.default_rng(seed))[:, :-1]
        widths = np.ptp(ends, axis=0) / np.ptp(np.quantile(exact, BAND, axis=0), axis=0)
        row["widths"] = widths.tolist()
    return row


def table_of(rows: pd.DataFrame) -> pd.DataFrame:
    groups = dict(list(rows.groupby("kind", sort=False)))
    groups["all but structural"] = rows[rows["kind"] != "structural"]
    groups["all"] = rows
    return pd.DataFrame.from_dict(
        {k: _line(own) for k, own in groups.items()}, "index"
    ).rename_axis("errors")


def _line(rows: pd.DataFrame) -> dict[str, str]:
    def count(column: str, prefix: str) -> str:
        return str(sum(any(code.startswith(prefix) for code in codes) for codes in rows[column]))

    is_plain = (rows["kind"] == "plain").all()
    return {
        "data sets": str(len(rows)),
        "held": f"{np.concatenate(rows['held'].tolist()).mean():.0%}",
        "width": f"{np.concatenate(rows['widths'].tolist()).mean():.2f}" if is_plain else "",
        "unconfirmed": count("findings", "posterior_unconfirmed"),
        "held under Normal": f"{np.concatenate(rows['held_plain'].tolist()).mean():.0%}",
        "findings under Normal": count("findings_plain", "residuals_"),
    }
