"""What is known of one model's evidence."""

from dataclasses import dataclass

from bayesabc.findings import Finding


@dataclass(frozen=True)
class Estimate:
    """A log evidence, and the variance that the limited runs leave it."""

    value: float
    variance: float
    findings: tuple[Finding, ...] = ()
    may_be_impossible: bool = False
    """Whether the value rests on something that no run did, so that it has no lower bound."""
    misses_data: bool = False
    """Whether the data are less likely under this model than nearly all of its own runs."""


@dataclass(frozen=True)
class Standing:
    """A model's place among its rivals."""

    estimate: Estimate
    relative_variance: float
    """The part of the variance that the rivals do not share, and that a Bayes factor keeps."""

    @classmethod
    def alone(cls, estimate: Estimate) -> "Standing":
        """For an error that no rival shares."""
        return cls(estimate, estimate.variance)
