"""Draws for a solver with many parameters, from the GP that the fit has tuned.

The emulator's error is drawn from those of left-out runs. The fit let that error explain part of
the data, so it is conditioned on them, by one step of an ensemble Kalman filter.
"""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array, blocks, overwrite
from bayesabc.emulation import Focus
from bayesabc.emulation.links import best_link
from bayesabc.noise.model import ErrorModel
from bayesabc.prediction.output_table import Drawn
from bayesabc.surrogates.outputs.subspace import tamed
from bayesabc.surrogates.protocol import Subspace


def drawn_for_many(
    surrogate: Subspace,
    table: Array,
    points: Array,
    errors: ErrorModel | None,
    rng: np.random.Generator,
) -> Drawn:
    """`table` (t, cells) has a row for each of the emulator's runs, in its order."""
    tuned, near = surrogate.emulator.process, surrogate.near_rows
    is_near = np.isin(np.arange(len(table)), near)
    link = best_link(
        Focus.everywhere(table[near]).links, table, tuned.left_out_means, 1.0 * is_near
    )
    process = tuned.given(replace(tuned.runs, values=link(table)))
    left_out = process.leave_one_out().errors
    misses = tamed(left_out[near])
    values = process.means(surrogate.inputs_of(points))
    weights = rng.standard_normal((len(points), len(near))) / np.sqrt(len(near))
    if errors is not None:
        errors, typical = errors.only(~np.isnan(errors.observed)), surrogate.typical_scales(points)

        def residuals(linked: Array) -> Array:
            return errors.residuals(link.inverse(linked), typical)

        changes = residuals(link(table[near])) - residuals(link(table[near]) - misses)
        gram = changes @ changes.T + len(near) * np.eye(len(near))
        for rows in blocks(*values.shape):
            gaps = residuals(values[rows] + weights[rows] @ misses)
            gaps += rng.standard_normal(gaps.shape)
            weights[rows] -= np.linalg.solve(gram, changes @ gaps.T).T
    shares = np.empty(table.shape[1])
    for cells in blocks(len(shares), len(values)):
        doubt = weights @ misses[:, cells]
        values[:, cells] += doubt
        shares[cells] = doubt.var(axis=0) / (values[:, cells].var(axis=0) + 1e-300)
    overwrite(values, link.inverse)
    donors = rng.choice(near, len(points))
    return Drawn(values, table - link.inverse(link(table) - left_out), shares, donors)
