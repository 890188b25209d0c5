"""A length for each axis, learned from the values: automatic relevance determination.

The lengths maximise the likelihood of a Gaussian process with a Matérn 3/2 covariance and a nugget
(Rasmussen and Williams, Gaussian Processes for Machine Learning, 2006, section 5.4). Its mean and
variance are profiled out. Along an axis with a long length, the values hardly change.
"""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress

_MOST_SITES = 300
"""The lengths are learned on a sample of this size, since each likelihood costs its cube."""
_LOG_LENGTHS = (np.log(0.01), np.log(100.0))
"""The bounds of a length, in units of its axis's range."""
_LOG_NUGGETS = (np.log(1e-6), np.log(10.0))
_THIN = 0.05
"""In the further starting points, one axis has this share of the length of the others."""
_PRIOR_SPREAD = 2.0
"""The standard deviation of the log-normal prior on the lengths, about their common mean. It only
matters for a few dozen sites, which would otherwise drop an axis by chance."""


def learn_lengths(points: Floats, values: Floats, progress: Progress) -> Floats:
    """The lengths (d,), from a few hundred of the sites: the work is cubic in their number."""
    from scipy.optimize import minimize

    if len(values) > _MOST_SITES:
        some = np.random.default_rng(0).choice(len(values), _MOST_SITES, replace=False)
        points, values = points[some], values[some]
    ranges = np.ptp(points, axis=0)
    ranges[ranges == 0] = 1.0
    if not np.ptp(values):
        return ranges
    squares = np.square((points[:, None] - points) / ranges).reshape(-1, len(ranges))
    values = (values - values.mean()) / values.std()

    def cost(logs: Floats) -> tuple[float, Floats]:
        progress.check()
        return _cost(logs, squares, values)

    even = np.log(np.r_[np.full(len(ranges), 0.4 * np.sqrt(len(ranges))), 0.03])
    starts = [even]
    if len(ranges) <= 3:  # from an even start, thin layers would be taken for noise
        starts += [even + np.log(_THIN) * axis for axis in np.eye(len(even))[:-1]]
    start = min(starts, key=lambda logs: cost(logs)[0])
    bounds = [_LOG_LENGTHS] * len(ranges) + [_LOG_NUGGETS]
    options = {"maxfun": 40, "ftol": 1e-4}
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return ranges * np.exp(best.x[:-1])


def _cost(logs: Floats, squares: Floats, values: Floats) -> tuple[float, Floats]:
    """Minus the log-likelihood, and its gradient, at the logarithms of the lengths and the nugget.

    `squares` (N², d) are the squared steps between all pairs of sites.
    """
    from scipy.linalg import lapack

    count, weights, nugget = len(values), 3 * np.exp(-2 * logs[:-1]), np.exp(logs[-1])
    r = np.sqrt(squares @ weights).reshape(count, count)
    decay = np.exp(-r)
    factor, _ = lapack.dpotrf((1 + r) * decay + nugget * np.eye(count), lower=True)
    inverse = lapack.dpotri(factor, lower=True)[0]
    inverse += np.tril(inverse, -1).T
    ones = inverse.sum(axis=1)
    alpha = inverse @ values - ones * (ones @ values) / ones.sum()
    variance = values @ alpha / count
    spread = logs[:-1] - logs[:-1].mean()
    cost = count / 2 * np.log(variance) + np.log(factor.diagonal()).sum()
    cost += spread @ spread / (2 * _PRIOR_SPREAD**2)
    sensitivity = (inverse - np.outer(alpha, alpha) / variance) / 2  # equation 5.9
    by_length = (sensitivity * decay).ravel() @ squares * weights + spread / _PRIOR_SPREAD**2
    return float(cost), np.r_[by_length, nugget * np.trace(sensitivity)]
