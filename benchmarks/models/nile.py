"""The Nile's yearly flow at Aswan from 1871 to 1970, in 10⁸ m³ (Cobb 1978).

A level that takes a random walk is seen through noise, as in Durbin and Koopman (2001). The output
is the 100 flows.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.filters import kalman
from benchmarks.models.model import Model, Params

# fmt: off
OBSERVED = np.array([
    1120, 1160, 963, 1210, 1160, 1160, 813, 1230, 1370, 1140, 995, 935, 1110, 994, 1020, 960, 1180,
    799, 958, 1140, 1100, 1210, 1150, 1250, 1260, 1220, 1030, 1100, 774, 840, 874, 694, 940, 833,
    701, 916, 692, 1020, 1050, 969, 831, 726, 456, 824, 702, 1120, 1100, 832, 764, 821, 768, 845,
    864, 862, 698, 845, 744, 796, 1040, 759, 781, 865, 845, 944, 984, 897, 822, 1010, 771, 676, 649,
    846, 812, 742, 801, 1040, 860, 874, 848, 890, 744, 749, 838, 1050, 918, 986, 797, 923, 975, 815,
    1020, 906, 901, 1170, 912, 746, 919, 718, 714, 740,
], dtype=float)
# fmt: on
PRIOR = {
    "start": (500.0, 1700.0),
    "step": stats.loguniform(3, 300),
    "noise": stats.loguniform(20, 500),
}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    steps = np.append(params["start"], rng.normal(0, params["step"], len(OBSERVED) - 1))
    return rng.normal(steps.cumsum(), params["noise"])


def log_likelihood(observed: Array, points: Array) -> Array:
    start, step, noise = points.T
    return kalman(observed, (start, 0 * start), 1 + 0 * start, step, noise)


def build() -> Model:
    exact = partial(log_likelihood, OBSERVED)
    return Model("nile", "hydrology", PRIOR, simulate, OBSERVED, log_likelihood=exact)
