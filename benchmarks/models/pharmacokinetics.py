"""One oral dose of 320 mg in a one-compartment model, at rates typical of theophylline.

The concentration is dose·kₐ·(exp(−kₑt) − exp(−kₐt)) / (V·(kₐ − kₑ)) with kₑ = clearance / V, and is
measured with log-normal error of unknown size. Absorption is faster than elimination. The output
is the 11 concentrations themselves, in mg/L.
"""

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

DOSE = 320.0
HOURS = np.array([0.25, 0.5, 1.0, 2.0, 3.5, 5.0, 7.0, 9.0, 12.0, 18.0, 24.0])
PRIOR = {
    "absorption": stats.loguniform(0.3, 10),
    "clearance": stats.loguniform(0.5, 10),
    "volume": stats.loguniform(10, 100),
    "assay_noise": (0.02, 0.5),
}
TRUTH = {"absorption": 1.5, "clearance": 2.8, "volume": 32.0, "assay_noise": 0.15}


def absorbed_faster(params: Params) -> bool:
    return params["absorption"] > params["clearance"] / params["volume"]


def _curve(absorption: Array | float, clearance: Array | float, volume: Array | float) -> Array:
    elimination = clearance / volume
    shape = (np.exp(-elimination * HOURS) - np.exp(-absorption * HOURS)) / (
        absorption - elimination
    )
    return DOSE * absorption / volume * shape


def simulate(params: Params, rng: np.random.Generator) -> Array:
    curve = _curve(params["absorption"], params["clearance"], params["volume"])
    return curve * rng.lognormal(0, params["assay_noise"], len(HOURS))


def build() -> Model:
    observed = observation("pharmacokinetics", simulate, TRUTH)

    def log_likelihood(points: Array) -> Array:
        *rates, error = points.T[..., None]
        return -(np.log(error) + (np.log(observed / _curve(*rates)) / error) ** 2 / 2).sum(axis=1)

    return Model(
        "pharmacokinetics",
        "pharmacology",
        PRIOR,
        simulate,
        observed,
        constraint=absorbed_faster,
        log_likelihood=log_likelihood,
    )
