"""ELFI's side of the pipe. Runs in ELFI's environment, so it imports nothing of ours.

Each line of standard input is a JSON request, and each line of standard output an answer or a
request for simulations. Parameters lie in the unit cube.
"""

import json
import logging
import signal
import sys
import time
import warnings
from contextlib import suppress

warnings.simplefilter("ignore")
logging.disable(logging.WARNING)
PIPE, sys.stdout = sys.stdout, sys.stderr

import elfi  # noqa: E402
import numpy as np  # noqa: E402
from elfi.methods.bo import acquisition  # noqa: E402
from elfi.model.extensions import ModelPrior  # noqa: E402


class OutOfTime(BaseException):
    pass


def give_up(*_):
    raise OutOfTime


def send(**message):
    print(json.dumps(message), file=PIPE, flush=True)


def remote_simulator(*columns, batch_size, random_state):
    send(simulate=np.column_stack(columns).tolist())
    return np.array(json.loads(input()))


def unit_model(dimension):
    model = elfi.ElfiModel()
    priors = [elfi.Prior("uniform", 0, 1, model=model, name=f"x{i}") for i in range(dimension)]
    simulator = elfi.Simulator(remote_simulator, *priors, observed=np.zeros(1), name="simulator")
    elfi.Operation(lambda discrepancy: discrepancy, simulator, name="target")
    return model, dict.fromkeys(model.parameter_names, (0, 1))


class Session:
    def bolfi(self, dimension, initial, budget, threshold, seed, batch, jitter):
        model, bounds = unit_model(dimension)
        method = elfi.BOLFI(
            model["target"],
            bounds=bounds,
            initial_evidence=initial,
            batch_size=batch,
            acq_noise_var=jitter**2,
            seed=seed,
        )
        self.posterior = method.fit(budget, threshold=threshold, bar=False)

    def logpdf(self, points):
        return np.ravel(self.posterior.logpdf(np.array(points))).tolist()

    def iteration(self, points, values, threshold, rules, patience):
        """Seconds for a refit after five more runs, and a point by each rule, up to `patience`."""
        points, values = np.array(points), np.array(values)
        model, bounds = unit_model(points.shape[1])
        process = elfi.GPyRegression(model.parameter_names, bounds=bounds)
        process.update(points[:-5], values[:-5], optimize=True)
        prior = ModelPrior(model)
        quantile = float(np.mean(values <= threshold))
        integration = {"d_grid": 1 / 50} if points.shape[1] == 2 else {"integration": "importance"}
        makers = {
            "eiv": lambda: acquisition.ExpIntVar(process, prior, quantile, seed=1, **integration),
            "maxv": lambda: acquisition.MaxVar(process, prior, quantile, seed=1),
            "lcb": lambda: acquisition.LCBSC(process, prior=prior, seed=1),
        }
        start = time.perf_counter()
        process.update(points[-5:], values[-5:], optimize=True)
        seconds = {"refit": time.perf_counter() - start}
        for rule in rules:
            start = time.perf_counter()
            signal.alarm(patience)
            with suppress(OutOfTime):
                makers[rule]().acquire(1, t=0 if rule == "eiv" else len(points))
            signal.alarm(0)
            seconds[rule] = time.perf_counter() - start
        return seconds


if __name__ == "__main__":
    signal.signal(signal.SIGALRM, give_up)
    session = Session()
    for line in sys.stdin:
        request = json.loads(line)
        send(answer=getattr(session, request.pop("call"))(**request))
