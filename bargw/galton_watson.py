"""The offspring laws, from counts of shape (..., 2, 4). Leading axes give many fits at once."""

import numpy as np

from bargw.model import NEW, OLD, OUTCOMES, PROBABILITY_NAMES, dominant_eigenvalue
from bargw.wald import Estimate, Inference, ratio, scalar_test, std_error, wald_test

DAUGHTERS = OUTCOMES.sum(axis=1)


def probabilities(counts: np.ndarray) -> np.ndarray:
    """Estimate each law by the share of mothers with each outcome."""
    return ratio(counts, counts.sum(axis=-1, keepdims=True))


def multinomial_covariance(law: np.ndarray) -> np.ndarray:
    r"""Return the covariance of one mother's outcome, :math:`\mathrm{diag}(p) - p p^t`."""
    return law[..., :, None] * (np.eye(4) - law[..., None, :])


def pi_gradient(laws: np.ndarray) -> np.ndarray:
    r"""Differentiate :math:`\pi` with respect to the eight probabilities; shape (..., 2, 4).

    With respect to the descendants matrix the derivative is
    :math:`(P^t + (\pi - T) I) / (2\pi - T)`, where T is the trace of P.
    """
    matrix = laws @ OUTCOMES
    pi = dominant_eigenvalue(matrix)[..., None, None]
    trace = np.trace(matrix, axis1=-2, axis2=-1)[..., None, None]
    return ratio(matrix.swapaxes(-1, -2) + (pi - trace) * np.eye(2), 2 * pi - trace) @ OUTCOMES.T


def infer(counts: np.ndarray) -> Inference:
    """Compute the eleven Galton–Watson estimates and the two tests.

    Examples
    --------
    >>> result = infer(np.array([[6, 1, 1, 2], [6, 1, 1, 2]]))
    >>> print(result.estimates["pi"].estimate.round(2), result.tests["offspring_laws"].df)
    1.4 3.0
    """
    laws = probabilities(counts)
    covariance = ratio(multinomial_covariance(laws), counts.sum(axis=-1)[..., None, None])
    means, mean_variances = laws @ DAUGHTERS, _variance(laws, DAUGHTERS, counts)

    estimates = {}
    for name, (pole, k) in zip(PROBABILITY_NAMES, np.ndindex(2, 4), strict=True):
        estimates[name] = Estimate(laws[..., pole, k], std_error(covariance[..., pole, k, k]))
    for pole in (NEW, OLD):
        estimates[f"m{pole}"] = Estimate(means[..., pole], std_error(mean_variances[..., pole]))
    pi_variance = _variance(laws, pi_gradient(laws), counts).sum(axis=-1)
    estimates["pi"] = Estimate(dominant_eigenvalue(laws @ OUTCOMES), std_error(pi_variance))

    tests = {
        "offspring_means": scalar_test(means[..., NEW] - means[..., OLD], mean_variances.sum(-1)),
        # Four shares that sum to 1 vary in three directions at most.
        "offspring_laws": wald_test(
            laws[..., NEW, :] - laws[..., OLD, :], covariance.sum(axis=-3), singular=True
        ),
    }
    return Inference(estimates, tests)


def _variance(laws: np.ndarray, gradient: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Apply the delta method to each law, as a sum of squares so that it cannot be negative."""
    deviation = gradient - (laws * gradient).sum(axis=-1, keepdims=True)
    variance = ratio((laws * deviation**2).sum(axis=-1), counts.sum(axis=-1))
    return np.where(variance < 1e-28, 0, variance)
