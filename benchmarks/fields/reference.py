"""The exact posterior, from NUTS on the solver itself. Its summary is committed."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from benchmarks.cache import kept
from benchmarks.fields.case import Case
from benchmarks.models.error import Marginals, bin_shares, central_spans, total_variation
from benchmarks.published import RESULTS

CHAINS, WARM_UP, DRAWS = 2, 400, 2500


@dataclass(frozen=True)
class Reference(Marginals):
    def error_of_means(self, means: Array, among: Any = slice(None)) -> float:
        """Their root mean square, in posterior sds."""
        return float(np.sqrt(np.mean(((means - self.means) / self.sds)[among] ** 2)))


def reference(case: Case) -> Reference:
    found = kept(RESULTS / "field_references" / f"{case.name}.json", partial(_summary, case))
    return Reference(**{name: np.array(value) for name, value in found.items()})


def _summary(case: Case) -> dict[str, object]:
    chains = [case.values(chain) for chain in _chains(case)]
    draws = np.vstack(chains)
    spans = central_spans(draws)
    summary = {
        "means": draws.mean(axis=0),
        "sds": draws.std(axis=0),
        "spans": spans,
        "shares": bin_shares(draws, spans),
        "twin_error": np.array(total_variation(*(bin_shares(chain, spans) for chain in chains))),
    }
    text = json.dumps({name: value.tolist() for name, value in summary.items()})
    return json.loads(text, parse_float=lambda number: float(f"{float(number):.5g}"))


def _chains(case: Case) -> list[Array]:
    """From the truth, in coordinates that the Gauss–Newton curvature there makes round."""
    import blackjax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    slopes = np.array(jax.jacobian(partial(case.gaps, xp=jnp))(case.truth))
    slopes /= case.sd_at(case.params(case.truth))
    sizes, axes = np.linalg.eigh(slopes.T @ slopes + np.eye(case.dimension))
    root = axes / np.sqrt(sizes)

    def log_density(position: Array) -> Array:
        return case.log_posterior(case.truth + root @ position, jnp)

    @jax.jit
    def chain(key: Array) -> Array:
        first, second = jax.random.split(key)
        tuning = blackjax.window_adaptation(blackjax.nuts, log_density)
        (state, settings), _ = tuning.run(first, jnp.zeros(case.dimension), WARM_UP)
        step = blackjax.nuts(log_density, **settings).step

        def advance(state: object, key: Array) -> tuple[object, Array]:
            moved = step(key, state)[0]
            return moved, moved.position

        return jax.lax.scan(advance, state, jax.random.split(second, DRAWS))[1]

    return [case.truth + np.array(chain(jax.random.key(seed))) @ root.T for seed in range(CHAINS)]
