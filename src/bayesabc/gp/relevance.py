"""Ridge regressions that learn which features matter (automatic relevance; MacKay 1992).

Several outputs are fitted side by side. For each, a coefficient's prior variance is the size of its
family, such as all the linear terms, times the relevance of its group within that family.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask

INTERCEPT_VARIANCE = 100.0
# A relevance is pulled to one as if by this many coefficients. Fewer would find a lone strong
# effect sooner, and mistake noise for one more often.
PULL_TO_FAMILY = 4.0
PULL_TO_OTHER_OUTPUTS = 0.5  # likewise, for the change in a family's size
MOST_LEVERAGE = 0.98


@dataclass(frozen=True)
class FeatureGroups:
    """For each feature: its family, its group, and a first guess at its coefficient's variance.

    A guess of zero leaves the feature out.
    """

    families: Indices
    groups: Indices
    guesses: Array

    @classmethod
    def intercept(cls) -> "FeatureGroups":
        """Always the first feature."""
        return cls.family(INTERCEPT_VARIANCE, [1])

    @classmethod
    def family(cls, guess: float, group_sizes: Sequence[int]) -> "FeatureGroups":
        groups = np.repeat(np.arange(len(group_sizes)), np.array(group_sizes, dtype=np.intp))
        return cls(np.zeros_like(groups), groups, np.full(len(groups), guess))

    @classmethod
    def joined(cls, *parts: "FeatureGroups") -> "FeatureGroups":
        def renumbered(numbers: list[Indices]) -> Indices:
            starts = np.cumsum([0, *(part.max(initial=-1) + 1 for part in numbers[:-1])])
            return np.concatenate([n + start for n, start in zip(numbers, starts, strict=True)])

        return cls(
            renumbered([part.families for part in parts]),
            renumbered([part.groups for part in parts]),
            np.concatenate([part.guesses for part in parts]),
        )

    def only_first(self, count: int | None) -> "FeatureGroups":
        guesses = np.zeros_like(self.guesses)
        guesses[:count] = self.guesses[:count]
        return replace(self, guesses=guesses)


@dataclass(frozen=True)
class RidgeFit:
    """The first axis of every array runs over the outputs."""

    coefficients: Array
    determined: Array
    """The share of each coefficient's prior variance that the data remove."""
    fitted: Array
    leverages: Array
    left_out: Array
    """Each target as predicted from the others."""


@dataclass(frozen=True)
class RelevancePrior:
    terms: FeatureGroups
    usable: Mask
    """Which features (outputs, r) each output may use."""
    sizes: Array
    relevances: Array

    @classmethod
    def of(cls, terms: FeatureGroups, outputs: int, usable: Mask | None = None) -> "RelevancePrior":
        """`usable` covers the last features. All outputs may use those before them."""
        allowed = np.tile(terms.guesses > 0, (outputs, 1))
        if usable is not None:
            allowed[:, allowed.shape[1] - usable.shape[1] :] &= usable
        sizes = np.tile(np.where(terms.guesses > 0, terms.guesses, 1.0), (outputs, 1))
        return cls(terms, allowed, sizes, np.ones(allowed.shape))

    def fit(
        self, features: Array, targets: Array, precisions: Array, outputs: slice = slice(None)
    ) -> RidgeFit:
        """For `features` (n, r), and `targets` and their `precisions` (outputs, n)."""
        variances, usable = (self.sizes * self.relevances)[outputs], self.usable[outputs]
        coefficients, determined = np.zeros((2, *usable.shape))
        leverages = np.empty(targets.shape)
        by_feature = np.ascontiguousarray(features.T)
        for k, (used, roots) in enumerate(zip(usable, np.sqrt(precisions), strict=True)):
            weighted = by_feature[used]
            weighted *= roots
            factor = _covariance_factor(weighted.T, variances[k, used])
            whitened = linalg.blas.dtrmm(1.0, factor, weighted.T, side=1, overwrite_b=1)
            coefficients[k, used] = factor @ ((targets[k] * roots) @ whitened)
            determined[k, used] = 1 - np.einsum("ij,ij->i", factor, factor) / variances[k, used]
            leverages[k] = np.minimum(np.einsum("ij,ij->i", whitened, whitened), MOST_LEVERAGE)
        fitted = coefficients @ features.T
        left_out = targets - (targets - fitted) / (1 - leverages)
        return RidgeFit(coefficients, determined.clip(0, 1), fitted, leverages, left_out)

    def updated(self, coefficients: Array, determined: Array) -> "RelevancePrior":
        """One step of MacKay's fixed point: variance = Σ coefficient² / Σ determined share."""
        families, groups = self.terms.families, self.terms.groups
        found = _totals(coefficients**2 / (self.sizes * self.relevances), families)
        expected = _totals(determined, families)
        # The small terms keep a family that the data say nothing about at the size that it has.
        common = (found.sum(axis=0) + 1e-3) / (expected.sum(axis=0) + 1e-3)
        pull = PULL_TO_OTHER_OUTPUTS * np.minimum(expected.mean(axis=0), 1)
        change = (found + pull * common + 0.05) / (expected + pull + 0.05)
        sizes = np.clip(self.sizes * change, 1e-8, 1e3)
        relevances = PULL_TO_FAMILY + _totals(coefficients**2 / sizes, groups)
        relevances /= PULL_TO_FAMILY + _totals(determined, groups)
        sizes[:, 0], relevances[:, 0] = INTERCEPT_VARIANCE, 1.0
        return replace(self, sizes=sizes, relevances=relevances)


def _covariance_factor(weighted: Array, variances: Array) -> Array:
    """Upper triangular F such that FFᵀ is the coefficients' posterior covariance."""
    precision = linalg.blas.dsyrk(1.0, weighted, trans=1)
    diagonal = precision.diagonal() * (1 + 1e-11) + 1 / variances
    np.fill_diagonal(precision, diagonal)
    root = linalg.lapack.dpotrf(precision, clean=1, overwrite_a=1)[0]
    return np.asarray(linalg.lapack.dtrtri(root, overwrite_c=1)[0])


def _totals(values: Array, labels: Indices) -> Array:
    """For each feature, the sum over the features that share its label. Labels are in order."""
    is_first = np.append(True, labels[1:] != labels[:-1])
    sums = np.add.reduceat(values, np.flatnonzero(is_first), axis=1)
    return np.asarray(sums[:, np.cumsum(is_first) - 1])
