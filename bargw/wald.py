"""Estimates with their standard errors, and Wald's test. Everything here works on arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bargw.errors import BargwError


class Estimate(NamedTuple):
    """An estimate and its standard error; NaN where one does not exist."""

    estimate: Any
    std_error: Any

    def interval(self, level: float = 0.95, df: float = np.inf) -> tuple[Any, Any]:
        """Return estimate ± quantile × standard error; Student's quantile if `df` is finite."""
        if not 0 < level < 1:
            raise BargwError(f"level must lie between 0 and 1, such as 0.95, not {level}")
        upper_tail = (1 + level) / 2
        quantile = special.ndtri(upper_tail) if np.isinf(df) else special.stdtrit(df, upper_tail)
        return self.estimate - quantile * self.std_error, self.estimate + quantile * self.std_error


class Wald(NamedTuple):
    """A test's statistic, degrees of freedom and p-value; NaN where it does not exist."""

    statistic: Any
    df: Any
    p_value: Any


class Inference(NamedTuple):
    """Estimates and tests under their names."""

    estimates: dict[str, Estimate]
    tests: dict[str, Wald]


def ratio(numerator: Any, denominator: Any) -> np.ndarray:
    """Divide, giving NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def std_error(variance: Any) -> np.ndarray:
    """Take the square root, giving NaN where an estimated variance is negative."""
    return np.sqrt(np.where(variance >= 0, variance, np.nan))


def bilinear(left: np.ndarray, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return :math:`u^t M v` over the last axes. With a gradient twice, it is the delta method."""
    return np.einsum("...i,...ij,...j->...", left, matrix, right)


def wald_test(difference: np.ndarray, covariance: np.ndarray, *, singular: bool = False) -> Wald:
    r"""Test that a vector is zero: :math:`W = d^t C^{-1} d`, against a :math:`\chi^2` law.

    Parameters
    ----------
    difference : ndarray, shape (..., k)
    covariance : ndarray, shape (..., k, k)
    singular : bool
        Allow a covariance of lower rank, which then gives the degrees of freedom.

    Examples
    --------
    >>> test = wald_test(np.array([2.0]), np.array([[1.0]]))
    >>> print(test.statistic, test.df, test.p_value.round(4))
    4.0 1.0 0.0455
    """
    exists = np.isfinite(difference).all(axis=-1) & np.isfinite(covariance).all(axis=(-2, -1))
    covariance = np.where(exists[..., None, None], covariance, 0)
    # On the scale of correlations, the rank does not depend on the unit of the values.
    variances = np.diagonal(covariance, axis1=-2, axis2=-1)
    scale = np.sqrt(np.where(variances > 0, variances, np.inf))
    spread, axes = np.linalg.eigh(covariance / scale[..., :, None] / scale[..., None, :])
    used = spread > 1e-11
    rank = used.sum(axis=-1)
    along_axes = np.einsum("...i,...ij->...j", np.nan_to_num(difference) / scale, axes)
    statistic = (along_axes**2 / np.where(used, spread, np.inf)).sum(axis=-1)
    exists &= rank >= (1 if singular else difference.shape[-1])
    statistic, df = np.where(exists, statistic, np.nan), np.where(exists, rank, np.nan)
    return Wald(statistic, df, special.chdtrc(df, statistic))


def scalar_test(difference: np.ndarray, variance: np.ndarray) -> Wald:
    """Test that one number is zero, given its variance."""
    return wald_test(np.asarray(difference)[..., None], np.asarray(variance)[..., None, None])
