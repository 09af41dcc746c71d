"""The shortcut has the same law as the simulator that draws every cell."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bargw import BAR, BargwError, Model, OffspringLaws, infer, parameter_set
from bargw.planning import expected_sums
from bargw.study import shortcut
from bargw.study.plain import plain_sums
from bargw.study.shapes import SLOTS, Lottery, deepening_shapes
from bargw.study.shortcut import generations_drawn, group_coordinates, shortcut_sums

# The chance that one test fails by luck, shared among its comparisons.
ALARM = 1e-4
# Everything differs between the poles, and founders start far from the fixed points.
LOPSIDED = BAR(a0=1.0, b0=0.7, a1=-0.5, b1=-0.3, sigma2_0=1.5, sigma2_1=0.4, rho=0.5)
DENSE = OffspringLaws((0.85, 0.1, 0.03, 0.02), (0.7, 0.05, 0.15, 0.1))
DYING = OffspringLaws((0.3, 0.25, 0.05, 0.4), (0.35, 0.05, 0.1, 0.5))
TWINS = OffspringLaws((0.8, 0, 0, 0.2), (0.6, 0, 0, 0.4))
# name: laws, founders' convention, trees, generations
CASES = {
    "complete": (OffspringLaws(), "both", 5, 5),
    "groups of 2, then 4": (OffspringLaws(), "both", 1, 3),
    "groups of 3": (OffspringLaws((1, 0, 0, 0), (0, 1, 0, 0)), "both", 3, 3),
    "groups of 1": (OffspringLaws((0, 1, 0, 0), (0, 1, 0, 0)), "new", 1, 5),
    "dense": (DENSE, "both", 4, 6),
    "nearly extinct": (DYING, "old", 3, 6),
    "both daughters or neither": (TWINS, "both", 3, 6),
    "founders only": (DENSE, "new", 6, 1),
}
REPLICATIONS = 3000


def assert_same_law(ours, theirs):
    """Compare columns by mean, by variance and by Kolmogorov and Smirnov's test."""
    p_values = []
    for x, y in zip(ours.T, theirs.T, strict=True):
        x, y = x.round(8), y.round(8)
        if np.ptp(np.append(x, y)) > 0:
            middle = np.append(x, y).mean()
            p_values.append(stats.ks_2samp(x, y, method="asymp").pvalue)
            for power in (1, 2):
                a, b = (x - middle) ** power, (y - middle) ** power
                error = np.sqrt(a.var() / len(a) + b.var() / len(b)) + 1e-12
                p_values.append(2 * stats.norm.sf(abs(a.mean() - b.mean()) / error))
    assert min(p_values) > ALARM / len(p_values)


def columns(sums):
    """Every sum by generation, and their totals, which show how generations hang together."""
    products = sums.products[..., :3, :3]
    table = np.concatenate([x.reshape(*x.shape[:2], -1) for x in (products, sums.counts)], axis=2)
    return np.hstack([*table, table.sum(axis=0)])


@pytest.fixture(scope="module", params=CASES)
def both_ways(request):
    laws, founders, trees, generations = CASES[request.param]
    model = Model(LOPSIDED, laws, founder_mean=-2, founder_sd=2, founders=founders)
    rng = np.random.default_rng(1)
    design = model, trees, generations, REPLICATIONS, rng
    return shortcut_sums(*design), plain_sums(*design), design[:3]


def test_sums_have_the_same_law(both_ways):
    assert_same_law(columns(both_ways[0]), columns(both_ways[1]))


def test_mean_sums_match_the_formula(both_ways):
    fast, _, design = both_ways
    drawn, expected = fast.total(), expected_sums(*design)
    for ours, exact in ((drawn.products, expected.products), (drawn.counts, expected.counts)):
        error = ours.std(axis=0) / np.sqrt(REPLICATIONS)
        allowed = stats.norm.isf(ALARM / 2 / exact.size) * error + 1e-9
        assert (abs(ours.mean(axis=0) - exact) <= allowed).all()


def test_statistics_have_the_same_law_and_exist_as_often(both_ways):
    def statistics(sums):
        estimates, tests = infer(sums.total())
        values = [test.statistic for name, test in tests.items() if name != "variances"]
        values += [estimates[name].estimate for name in ("b0", "b1", "sigma2_0", "rho")]
        # Tiny forests give ratios with no variance; the arctangent lends them one.
        values = np.arctan(np.column_stack(values))
        return np.hstack([np.nan_to_num(values, nan=-2), np.isnan(values)])

    assert_same_law(statistics(both_ways[0]), statistics(both_ways[1]))


def test_the_comparison_notices_a_wrong_degree_of_freedom(monkeypatch):
    def one_cell_short(count, total, squares, rng):
        coordinates = group_coordinates(count, total, squares, rng)
        coordinates[3, 3] = np.sqrt(2 * rng.standard_gamma(np.maximum(count - 4, 0) / 2))
        return coordinates

    monkeypatch.setattr(shortcut, "group_coordinates", one_cell_short)
    design = Model(LOPSIDED), 2, 3, REPLICATIONS, np.random.default_rng(2)
    with pytest.raises(AssertionError):
        assert_same_law(columns(shortcut_sums(*design)), columns(plain_sums(*design)))


def test_forests_that_are_split_between_calls_keep_their_law(monkeypatch):
    monkeypatch.setattr(shortcut, "BATCH_CELLS", 300)
    design = parameter_set(13), 10, 7, 800, np.random.default_rng(3)
    fast, plain = shortcut_sums(*design), plain_sums(*design)
    # In units of the noise, so that rounding in the comparison keeps every digit that matters.
    assert_same_law(1e3 * columns(fast), 1e3 * columns(plain))
    # Each forest's daughters are the next generation's mothers in that same forest.
    assert (fast.pairs[:-1, :, :2] == fast.counts[1:].sum(axis=-1)).all()


@pytest.mark.parametrize(
    "values", [[2.0], [2.0, -1], [2.0, -1, 0.5], [1.0, 1, 1], [2.0, 0, 1, 5], range(9)], ids=str
)
def test_one_group_against_its_own_cells(values):
    rng, x, draws = np.random.default_rng(4), np.array(values, dtype=float), 10_000
    long = rng.standard_normal((draws, 4, len(x)))
    long[:, 0], long[:, 1] = 1, x
    kept = (np.full(draws, float(total)) for total in (len(x), x.sum(), x @ x))
    short = np.moveaxis(group_coordinates(*kept, rng), -1, 0)
    grams = [vectors @ vectors.swapaxes(1, 2) for vectors in (short, long)]
    assert np.linalg.matrix_rank(grams[0][0]) == np.linalg.matrix_rank(grams[1][0])
    # Eigenvalues depend on all the entries together.
    assert_same_law(*(np.hstack([g.reshape(draws, 16), np.linalg.eigvalsh(g)]) for g in grams))


def test_an_empty_group_adds_nothing():
    assert not group_coordinates(*np.zeros((3, 5)), np.random.default_rng(5)).any()


def test_chances_of_shapes_by_hand():
    shapes = deepening_shapes(DENSE, 2)[-1]
    # A new-pole daughter with both of hers, and an old-pole daughter with neither.
    first_level = deepening_shapes(DENSE, 2)[0].outcome.tolist()
    wanted = np.equal(shapes.daughters.T, [first_level.index(0), first_level.index(3)]).all(axis=1)
    assert shapes.chances[:, wanted].ravel() == pytest.approx(np.array([0.85, 0.7]) * 0.85 * 0.1)


def test_depth_of_the_shortcut():
    depths = [15 - generations_drawn(Model(LOPSIDED, laws), 15) for laws in (DENSE, TWINS)]
    assert depths == [3, 4]
    assert generations_drawn(Model(LOPSIDED), 15) == 1


@given(st.lists(st.floats(0, 1), min_size=1, max_size=300).filter(lambda w: sum(w) > 1e-9))
def test_a_lottery_gives_each_outcome_exactly_its_chance(weights):
    chances = np.array(weights) / sum(weights)
    lottery = Lottery(chances)
    *whole, spare = np.bincount(lottery.table, minlength=len(chances) + 1)
    again = np.diff(lottery.leftover, prepend=0) / (lottery.leftover[-1] or 1)
    assert (whole + spare * again) / SLOTS == pytest.approx(chances, abs=1e-12)


def test_a_lottery_draws_outcomes_rarer_than_one_slot():
    chances = np.append(np.full(600, 0.5 / SLOTS), 1 - 300 / SLOTS)
    drawn = Lottery(chances).draw(np.random.default_rng(6), 4_000_000)
    assert stats.chisquare(np.bincount(drawn), chances * len(drawn)).pvalue > ALARM


def test_a_lottery_takes_a_generator_of_32_bit_words():
    rng = np.random.Generator(np.random.MT19937(7))
    heads = Lottery(np.array([0.5, 0.5])).draw(rng, 10_000).sum()
    assert stats.binomtest(int(heads), 10_000).pvalue > ALARM


def test_other_noise_is_refused():
    with pytest.raises(BargwError, match="Gaussian"):
        shortcut_sums(replace(parameter_set(1), noise="heavy"), 1, 1, 1, np.random.default_rng(8))
