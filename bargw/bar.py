"""Least squares for the BAR model, from pooled sums. Sums with leading axes give many fits at once.

A *line* is (intercept, slope) for values measured from the sums' centre. Far from zero that
keeps the digits which the intercept a would lose; `theta` converts at the end.
"""

from typing import NamedTuple

import numpy as np

from bargw.errors import BargwError
from bargw.model import NEW, OLD
from bargw.sums import BLOCKS, BOTH, TERMS, Sums
from bargw.wald import Estimate, Inference, bilinear, ratio, scalar_test, std_error, wald_test

# A sum smaller than this share of the terms that cancel in it is rounding error.
ROUNDING = 1e-12
# Takes (a0, b0, a1, b1) to (a0 - a1, b0 - b1).
CONTRAST = np.array([[1.0, 0.0, -1.0, 0.0], [0.0, 1.0, 0.0, -1.0]])


class Moments(NamedTuple):
    r"""Means of products of residuals. The last axis runs over new, old and both.

    Attributes
    ----------
    second : ndarray
        :math:`(\hat\sigma_0^2, \hat\sigma_1^2, \hat\rho)`.
    fourth : ndarray
        :math:`(\hat\tau_0^4, \hat\tau_1^4, \hat\nu^2)`.
    """

    second: np.ndarray
    fourth: np.ndarray


def inverse_design(sums: Sums) -> np.ndarray:
    """Invert :math:`S^0` and :math:`S^1`; NaN where all the mothers have one value."""
    n, sum_x, sum_xx = (sums.products[..., :BOTH, i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
    determinant = n * sum_xx - sum_x**2
    determinant = np.where(determinant > ROUNDING * n * sum_xx, determinant, np.nan)
    adjugate = np.stack([sum_xx, -sum_x, -sum_x, n], axis=-1).reshape(*n.shape, 2, 2)
    return adjugate / determinant[..., None, None]


def fit_lines(sums: Sums) -> np.ndarray:
    r"""Fit each pole's line, :math:`(S^i)^{-1} \sum (y, xy)^t`; shape (..., pole, 2)."""
    return np.einsum("...ij,...j->...i", inverse_design(sums), sums.products[..., :BOTH, :2, 2])


def theta(lines: np.ndarray, centre: float) -> np.ndarray:
    r"""Convert centred lines to :math:`\theta = (a_0, b_0, a_1, b_1)`."""
    uncentred = lines @ np.array([[1.0, 0.0], [-centre, 1.0]]) + [centre, 0.0]
    return uncentred.reshape(*lines.shape[:-2], 4)


def residual_sums(sums: Sums, lines: np.ndarray) -> Moments:
    """Sum the products of the residuals about `lines`, without seeing a single cell.

    A residual y - a - bx is a weighted sum of the terms (1, x, y), and its square a weighted sum
    of all six terms, so each sum wanted is a bilinear form in `Sums.products`.
    """
    a, b = lines[..., 0], lines[..., 1]
    one = np.ones_like(a)
    second = _forms(np.stack([-a, -b, one], axis=-1), sums.products[..., :3, :3], lost=0.0)
    if sums.products.shape[-1] < TERMS:
        return Moments(second, np.full_like(second, np.nan))
    squared = np.stack([a * a, 2 * a * b, -2 * a, b * b, -2 * b, one], axis=-1)
    return Moments(second, np.where(second == 0, 0.0, _forms(squared, sums.products, lost=np.nan)))


def _forms(weights: np.ndarray, products: np.ndarray, lost: float) -> np.ndarray:
    left, right = (weights[..., list(poles), :] for poles in zip(*BLOCKS, strict=True))
    total, size = bilinear(left, products, right), bilinear(abs(left), abs(products), abs(right))
    total = np.where(abs(total) < ROUNDING * size, lost, total)
    return np.where(products[..., 0, 0] == 0, 0.0, total)


def final_moments(sums: Sums) -> Moments:
    """Average the residuals of the final fit, with no correction for degrees of freedom."""
    return Moments(*(ratio(total, sums.pairs) for total in residual_sums(sums, fit_lines(sums))))


def sequential_lines(by_generation: Sums) -> np.ndarray:
    """Give each generation of mothers the lines known before their daughters were seen.

    Until both lines exist, the first ones that do stand in.
    """
    lines = fit_lines(by_generation.running())
    ready = (np.isfinite(lines) | np.isnan(lines[-1])).all(axis=(-2, -1))
    generation = np.arange(len(lines)).reshape(-1, *[1] * (ready.ndim - 1))
    source = np.maximum(generation - 1, ready.argmax(axis=0))
    return np.take_along_axis(lines, source[..., None, None], axis=0)


def sequential_moments(by_generation: Sums) -> Moments:
    """Average the paper's residuals, each taken from the fit of the mother's own generation."""
    if by_generation.products.ndim < 4:
        raise BargwError("sequential residuals need sums by generation")
    totals = residual_sums(by_generation, sequential_lines(by_generation))
    pairs = by_generation.total().pairs
    return Moments(*(ratio(total.sum(axis=0), pairs) for total in totals))


def line_covariance(sums: Sums, second: np.ndarray) -> np.ndarray:
    r"""Estimate the 4 × 4 covariance of both lines, :math:`\Sigma^{-1} \Gamma \Sigma^{-1}`.

    :math:`\Gamma` has blocks :math:`\sigma_0^2 S^0` and :math:`\sigma_1^2 S^1` on its diagonal,
    and :math:`\rho S^{01}` beside them.
    """
    inverse = inverse_design(sums)
    new, old = inverse[..., NEW, :, :], inverse[..., OLD, :, :]
    # An exact fit says nothing about the noise; without sisters, rho is not needed.
    variances = np.where(second[..., :BOTH] > 0, second[..., :BOTH], np.nan)[..., None, None]
    rho = np.where(sums.pairs[..., BOTH] > 0, second[..., BOTH], 0)[..., None, None]
    shared = rho * new @ sums.products[..., BOTH, :2, :2] @ old
    return np.block(
        [
            [variances[..., NEW, :, :] * new, shared],
            [shared.swapaxes(-1, -2), variances[..., OLD, :, :] * old],
        ]
    )


def variance_covariance(pairs: np.ndarray, moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    r"""Return the variances of the three second moments, and the covariance of the first two.

    The variances are :math:`(\tau_i^4 - \sigma_i^4)/n_i` and :math:`(\nu^2 - \rho^2)/n_{01}`;
    the covariance is :math:`(\nu^2 - \sigma_0^2 \sigma_1^2)\, n_{01} / (n_0 n_1)`.
    """
    second, fourth = moments
    spread = fourth - second**2
    variances = ratio(np.where(spread > 1e-9 * fourth, spread, np.nan), pairs)
    shared = fourth[..., BOTH] - second[..., NEW] * second[..., OLD]
    weight = ratio(pairs[..., BOTH], pairs[..., NEW] * pairs[..., OLD])
    return variances, np.where(weight == 0, 0, shared * weight)


def fixed_points(lines: np.ndarray) -> np.ndarray:
    """Return each line's a / (1 - b), measured from the centre; NaN where b is 1."""
    return lines[..., 0] / _gap_to_one(lines)


def fixed_point_gradient(lines: np.ndarray) -> np.ndarray:
    """Differentiate a / (1 - b) with respect to each line's (a, b)."""
    gap = _gap_to_one(lines)
    return np.stack([1 / gap, lines[..., 0] / gap**2], axis=-1)


def _gap_to_one(lines: np.ndarray) -> np.ndarray:
    gap = 1 - lines[..., 1]
    return np.where(abs(gap) > ROUNDING, gap, np.nan)


def infer(sums: Sums, moments: Moments | None = None) -> Inference:
    """Compute the nine BAR estimates and the three BAR tests; by default from final residuals.

    Examples
    --------
    >>> import bargw
    >>> forest = bargw.simulate(bargw.parameter_set(11), trees=20, generations=6, rng=1)
    >>> infer(bargw.pooled_sums(forest, by="tree")).estimates["b0"].estimate.shape
    (20,)
    """
    lines = fit_lines(sums)
    moments = final_moments(sums) if moments is None else moments
    covariance = line_covariance(sums, moments.second)
    coefficients = theta(lines, sums.centre)
    points, gradient = fixed_points(lines), fixed_point_gradient(lines)
    variances, shared = variance_covariance(sums.pairs, moments)

    estimates = {}
    to_intercept = np.array([1.0, -sums.centre])
    blocks = covariance[..., :2, :2], covariance[..., 2:, 2:]
    for pole, block in enumerate(blocks):
        variance = bilinear(to_intercept, block, to_intercept)
        estimates[f"a{pole}"] = Estimate(coefficients[..., 2 * pole], std_error(variance))
        estimates[f"b{pole}"] = Estimate(lines[..., pole, 1], std_error(block[..., 1, 1]))
    for pole, block in enumerate(blocks):
        error = std_error(bilinear(gradient[..., pole, :], block, gradient[..., pole, :]))
        estimates[f"fixed_point{pole}"] = Estimate(sums.centre + points[..., pole], error)
    for k, name in enumerate(("sigma2_0", "sigma2_1", "rho")):
        estimates[name] = Estimate(moments.second[..., k], std_error(variances[..., k]))

    signed = np.concatenate([gradient[..., NEW, :], -gradient[..., OLD, :]], axis=-1)
    tests = {
        "coefficients": wald_test(
            lines[..., NEW, :] - lines[..., OLD, :], CONTRAST @ covariance @ CONTRAST.T
        ),
        "fixed_points": scalar_test(
            points[..., NEW] - points[..., OLD], bilinear(signed, covariance, signed)
        ),
        "variances": scalar_test(
            moments.second[..., NEW] - moments.second[..., OLD],
            variances[..., NEW] + variances[..., OLD] - 2 * shared,
        ),
    }
    return Inference(estimates, tests)
