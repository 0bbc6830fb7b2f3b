"""Whether one source predicts the stations better than another by more than chance."""

from collections.abc import Sequence

import numpy as np

_RESAMPLES = 2**14  # up to 14 stations, that is every choice of signs


def chance_of_difference(first: Sequence[float], second: Sequence[float]) -> float:
    """Return the two-sided p-value of the mean difference of two values for each station.

    It is Fisher's paired permutation test. If neither is the better, each station's difference is
    as likely to have the other sign. The p-value is the share of all choices of signs that give a
    mean as far from zero. So n stations can give no less than 2 / 2^n, and it takes six to pass
    0.05. Stations that share a path share their errors, which makes the p-value somewhat too low.
    """
    from scipy.stats import permutation_test  # it is slow to load

    differences = np.subtract(first, second).round(3)
    if len(differences) < 2 or not differences.any():
        return 1.0
    test = permutation_test(
        (differences,), np.mean, permutation_type="samples", n_resamples=_RESAMPLES, random_state=0
    )
    return float(test.pvalue)
