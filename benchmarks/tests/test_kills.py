import pytest

from benchmarks.kills import WORKERS, trial_by_kills


@pytest.mark.long
def test_kills_at_many_moments_repeat_only_what_was_running(tmp_path):
    moments = [(0, 0.01), (3, 0.0), (6, 0.04), (5, 0.01), (5, 0.06), (4, 0.02)]
    verdict = trial_by_kills(tmp_path, 50, moments)
    assert (verdict.kills, verdict.same) == (6, True)
    assert verdict.most_repeated <= WORKERS
    assert (verdict.stored_repeated, verdict.survivors) == (0, 0)
