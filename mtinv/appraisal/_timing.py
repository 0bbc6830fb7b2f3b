"""Whether the waves that were fitted belong to the origin time that was given."""

import numpy as np

from mtinv.inversion import Fits, Problem


def best_other_origin(problem: Problem, fits: Fits) -> tuple[int, float]:
    """The common delay, within a longest period, at which the synthetics explain most energy.

    Also gives that energy over what they explain with no delay. In a narrow band, a larger shock
    just before or after, or a wrong origin time, can be fitted a cycle or half a cycle off.
    """
    reach = round(1 / problem.band[0])
    overlap = np.zeros(2 * reach + 1)
    for i, (station, weight) in enumerate(zip(problem.stations, problem.weights)):
        synthetic = problem.synthetic(fits, i)
        start_s = problem.starts_s[i]
        records = station.motion.padded(start_s - reach, start_s + synthetic.shape[1] + reach)
        overlap += weight * sum(map(np.correlate, records, synthetic))
    best = int(np.abs(overlap).argmax())
    return best - reach, float((overlap[best] / overlap[reach]) ** 2)
