"""Standard errors and tests with trees as the unit: leave out each tree in turn, and refit.

The paper's errors need every cell of a tree to follow the model. These need only that trees be
independent of one another.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from bargw import bar, galton_watson
from bargw.forest import Forest
from bargw.model import NEW, OLD
from bargw.robust.families import Families
from bargw.sums import Sums, pooled_sums
from bargw.wald import Estimate, Wald, ratio, wald_test

FEWEST_TREES = 3
# Beyond this many trees they are left out in batches, which bounds the memory.
MOST_UNITS = 10_000


@dataclass(frozen=True, eq=False)
class Jackknife:
    """What remains of a forest as each of its trees is left out, along a first axis."""

    sums: Sums
    moments: bar.Moments

    @classmethod
    def of(cls, forest: Forest, centre: float, lines: np.ndarray | None = None) -> "Jackknife":
        """Leave out each tree that has something to say.

        For sequential residuals, `lines` holds those that each generation's are taken from.
        """
        unit = _units(forest)
        own = pooled_sums(forest, by=unit[forest.tree], centre=centre)
        informative = own.pairs.any(axis=-1) | own.counts.any(axis=(-2, -1))
        rest = Sums(_others(own.products), _others(own.counts), centre)[informative]
        moments = bar.final_moments(rest)
        if lines is not None:
            families = Families.of(forest, centre)
            new, old = families.residuals(lines[families.generation]).T
            products = (new * new, old * old, new * old)
            totals = [np.bincount(unit[families.tree], p, len(informative)) for p in products]
            second = ratio(_others(np.stack(totals, axis=-1))[informative], rest.pairs)
            moments = moments._replace(second=second)
        return cls(rest, moments)

    @property
    def trees(self) -> int:
        """The number m of units left out."""
        return len(self.sums.counts)

    def covariance(self, left_out: np.ndarray) -> np.ndarray:
        r"""Return :math:`\frac{m-1}{m} \sum_j (t_j - \bar t)(t_j - \bar t)^t`.

        Row j of `left_out` is the vector :math:`t_j` estimated without tree j.
        """
        if self.trees < FEWEST_TREES:
            return np.full(left_out.shape[1:] * 2, np.nan)
        deviation = left_out - left_out.mean(axis=0)
        # Copies of one tree differ by rounding alone.
        deviation *= np.ptp(left_out, axis=0) > 1e-13 * abs(left_out).max(axis=0)
        return deviation.T @ deviation * (self.trees - 1) / self.trees

    def estimates(
        self, model: dict[str, Estimate], left_out: dict[str, Estimate]
    ) -> dict[str, Estimate]:
        """Keep each estimate, and replace its standard error wherever the model gives one."""
        estimates = {}
        for name, (estimate, model_error) in model.items():
            error = np.sqrt(self.covariance(left_out[name].estimate[:, None])[0, 0])
            estimates[name] = Estimate(estimate, error if error >= 1e-6 * model_error else np.nan)
        return estimates

    def tests(self, model: dict[str, Wald], sums: Sums, moments: bar.Moments) -> dict[str, Wald]:
        """Redo the five tests; `sums` and `moments` are those of the whole forest."""
        whole, left_out = differences(sums, moments), differences(self.sums, self.moments)
        tests = {}
        for name, (model_statistic, df, _) in model.items():
            test = wald_test(whole[name], self.covariance(left_out[name]), singular=True)
            # A variance that is a trillionth of the model's is rounding error.
            exists = test.df == df and test.statistic <= 1e12 * model_statistic
            tests[name] = hotelling(test, self.trees) if exists else Wald(np.nan, np.nan, np.nan)
        return tests

    def notes(self, lost: list[str]) -> Iterator[str]:
        """Say how the errors were found, and why those named in `lost` could not be."""
        if self.trees < FEWEST_TREES:
            yield (
                f"With trees as the unit, intervals and tests need at least {FEWEST_TREES} trees "
                f"that hold data, and there are {self.trees}: none can be computed."
            )
        elif lost:
            yield (
                f"With trees as the unit there is no interval or test for {', '.join(lost)}: the "
                "trees are too few or too alike, or one of them holds all the information."
            )
        elif self.trees < 10:
            yield f"Few trees ({self.trees}): with trees as the unit, intervals are wide and rough."


def hotelling(test: Wald, trees: int) -> Wald:
    r"""Judge a statistic W of q degrees of freedom whose covariance came from m trees.

    :math:`W (m - q) / (q (m - 1))` is referred to Fisher's :math:`F(q, m - q)`.
    """
    statistic, df, _ = test
    scaled = statistic * (trees - df) / (df * max(trees - 1, 1))
    return Wald(statistic, df, special.fdtrc(df, trees - df, scaled))


def differences(sums: Sums, moments: bar.Moments) -> dict[str, np.ndarray]:
    """Return the vector, new pole minus old, that each test compares with zero."""
    lines, laws = bar.fit_lines(sums), galton_watson.probabilities(sums.counts)
    by_pole = {
        "coefficients": lines,
        "fixed_points": bar.fixed_point_gradient(lines)[..., :1] * lines[..., :1],
        "variances": moments.second[..., None],
        "offspring_means": laws @ galton_watson.DAUGHTERS[:, None],
        "offspring_laws": laws,
    }
    return {name: each[..., NEW, :] - each[..., OLD, :] for name, each in by_pole.items()}


def _units(forest: Forest) -> np.ndarray:
    if forest.trees <= MOST_UNITS:
        return np.arange(forest.trees)
    # Dealt by name, so that the order of a file's rows does not matter.
    unit = np.empty(forest.trees, dtype=int)
    by_name = np.argsort(forest.tree_names.astype(np.dtypes.StringDType()))
    unit[by_name] = np.arange(forest.trees) % MOST_UNITS
    return unit


def _others(own: np.ndarray) -> np.ndarray:
    """Sum all rows but each one. Subtracting from the total would lose digits to a wild tree."""
    others = np.zeros_like(own)
    others[1:] += own[:-1].cumsum(axis=0)
    others[:-1] += own[:0:-1].cumsum(axis=0)[::-1]
    return others
