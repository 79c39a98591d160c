"""The candidate models of the summaries. Each is one file and one line here."""

from bayesabc.surrogates.summaries.candidates.autoregression import fit_autoregression
from bayesabc.surrogates.summaries.candidates.chain import fit_chain, fit_chain_of_scores
from bayesabc.surrogates.summaries.candidates.copula import fit_copula
from bayesabc.surrogates.summaries.candidates.counts import fit_counts
from bayesabc.surrogates.summaries.candidates.experts import fit_experts
from bayesabc.surrogates.summaries.candidates.gaussian import fit_gaussian, fit_survey
from bayesabc.surrogates.summaries.candidates.independent import fit_independent
from bayesabc.surrogates.summaries.candidates.mixed_noise import fit_mixed_noise
from bayesabc.surrogates.summaries.training import Candidate

GAUSSIAN = "Gaussian noise"
SURVEY = "Gaussian noise over the whole prior"
CHAIN = "skewed or heavy-tailed noise"
AUTOREGRESSION = "curves followed step by step"

# The names are shown to the user.
CANDIDATES: dict[str, Candidate] = {
    GAUSSIAN: fit_gaussian,
    SURVEY: fit_survey,
    "independent noise": fit_independent,
    CHAIN: fit_chain,
    "ranked summaries": fit_chain_of_scores,
    "noise that changes with the parameters": fit_copula,
    "a mixture of noises": fit_mixed_noise,
    "a mixture of local models": fit_experts,
    "independent counts": fit_counts,
    AUTOREGRESSION: fit_autoregression,
}
