"""The sbi package's sequential neural posterior estimation (NPE-C), at its default settings.

Parameters are levels of the prior, which makes it uniform on the allowed part of the unit cube.
"""

import tempfile
import warnings
from collections.abc import Callable
from contextlib import chdir

import numpy as np
import torch
from sbi.inference import NPE, DirectPosterior
from sbi.utils import BoxUniform

BATCH, PATIENCE = 10_000, 50


@torch.no_grad()
def _draws(
    source: BoxUniform | DirectPosterior, count: int, allows: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Up to `count` allowed draws. The package's own rejection can hang when mass leaks out."""
    options = {"reject_outside_prior": False, "show_progress_bars": False}
    found: list[np.ndarray] = []
    while len(found) < PATIENCE and sum(map(len, found)) < count:
        batch = source.sample((BATCH,), **(options if isinstance(source, DirectPosterior) else {}))
        levels = batch[((batch > 0) & (batch < 1)).all(dim=1)].double().numpy()
        found.append(levels[allows(levels)])
    return np.vstack(found)[:count]


def run(
    dimension: int,
    observed: np.ndarray,
    rounds: list[int],
    count: int,
    seed: int,
    simulate: Callable[[np.ndarray], np.ndarray],
    allows: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Up to `count` posterior draws, after rounds of the given numbers of simulations."""
    torch.manual_seed(seed)
    warnings.filterwarnings("ignore", ".*reject_outside_prior")  # `_draws` rejects them
    prior = proposal = BoxUniform(torch.zeros(dimension), torch.ones(dimension))
    with tempfile.TemporaryDirectory() as logs, chdir(logs):  # sbi logs to the working directory
        inference = NPE(prior, show_progress_bars=False)
        for runs in rounds:
            # The atomic loss holds for any proposal, so the prior can make up for a leak.
            candidates = [_draws(source, runs, allows) for source in (proposal, prior)]
            levels = np.vstack(candidates)[:runs]
            theta, x = (torch.tensor(a, dtype=torch.float32) for a in (levels, simulate(levels)))
            inference.append_simulations(theta, x, proposal=proposal).train()
            proposal = inference.build_posterior()
            proposal.set_default_x(torch.tensor(observed, dtype=torch.float32))
    return _draws(proposal, count, allows)
