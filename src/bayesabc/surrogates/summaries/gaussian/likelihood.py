"""What Gaussian beliefs about the summaries' means imply for the likelihood, point by point.

The likelihood is L = peak · exp(−Σⱼ fⱼ² / 2σⱼ²), where fⱼ ~ N(gⱼ, sⱼ²) is the gap between
component j and its observed value.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.sampling.weights import log_sum
from bayesabc.surrogates.pointwise import ALL, VARIANCE, Loss

MEAN_CAP = 0.99
MAD_SCORES = (np.arange(24) + 0.5) / 4


@dataclass(frozen=True)
class GaussianLikelihood:
    gaps: Array
    """g, of shape (n, k)."""
    variances: Array
    """s²."""
    noises: Array
    """σ²."""
    log_means: Array
    """log E L, of shape (n,)."""

    @cached_property
    def log_peak(self) -> Array:
        totals = self.noises + self.variances
        terms = np.log1p(self.variances / self.noises) + self.gaps**2 / totals
        return np.asarray(self.log_means + terms.sum(axis=1) / 2)

    def log_mean(self) -> Array:
        """The mean, held below a high quantile.

        Where the GP is all but sure that the summaries are far off, the exact mean comes from the
        remote chance that they are not. Over a wide prior that would add stray draws, enough to
        double a posterior sd.
        """
        return np.minimum(self.log_means, self.log_quantile(MEAN_CAP))

    def log_quantile(self, level: float) -> Array:
        return self.log_optimistic(special.ndtri(level))

    def log_optimistic(self, sds: Array) -> Array:
        """A power of the sum of squares is nearly normal (Jensen and Solomon 1972)."""
        scales, offsets = self.variances / self.noises, self.gaps**2 / self.noises
        first, second, third = (
            (scales**order * (scales + (order + 1) * offsets)).sum(axis=1) + 1e-100
            for order in range(3)
        )
        power = np.clip(1 - 2 * first * third / (3 * second**2), 1 / 3, 1 / 2)
        spread = power * np.sqrt(2 * second) / first
        root = 1 + second * power * (power - 1) / first**2 - sds * spread
        return np.asarray(self.log_peak - first * np.maximum(root, 0) ** (1 / power) / 2)

    def log_loss(self, loss: Loss) -> Array:
        if loss == VARIANCE:
            return self.log_gain(loss, ALL, ALL)
        high, low = (self.log_optimistic(sign * MAD_SCORES[:, None]).T for sign in (1, -1))
        weights = -(MAD_SCORES**2) / 2 - np.log(4 * np.sqrt(2 * np.pi))
        return log_sum(weights + high + np.log(-np.expm1(np.minimum(low - high, -1e-300))))

    def log_gain(self, loss: Loss, remaining: Array, fall: Array) -> Array:
        """The rise in E[(E[L | runs])²], which is the fall in the expected variance.

        If runs explain a share ρⱼ of σⱼ² + sⱼ², then with aⱼ² = gⱼ² / (σⱼ² + sⱼ²) that moment is
        (E L)² Πⱼ exp(aⱼ² ρⱼ / (1 + ρⱼ)) / √(1 − ρⱼ²).
        """
        totals = self.noises + self.variances
        shares, margins = np.minimum(self.variances / totals, 1 - 1e-12), self.gaps**2 / totals
        before, step = shares * (1 - remaining[..., None]), shares * fall[..., None]
        after = np.minimum(before + step, 1 - 1e-12)
        level = (margins * after / (1 + after) - np.log1p(-(after**2)) / 2).sum(axis=-1)
        rises = margins * step / ((1 + before) * (1 + after))
        rises += np.log1p(step * (before + after) / (1 - after**2)) / 2
        rise = np.maximum(rises.sum(axis=-1), 1e-300)
        return np.asarray(2 * self.log_means + level + np.log(-np.expm1(-rise)))
