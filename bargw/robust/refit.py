"""Amend the paper's fit: take trees as the unit, or do without poles."""

from dataclasses import replace

import numpy as np

from bargw import bar, galton_watson
from bargw.forest import Forest
from bargw.notes import symmetric_notes
from bargw.results import Result, SymmetricFit
from bargw.robust.cluster import Jackknife
from bargw.robust.size import gap_and_percent
from bargw.robust.symmetric import symmetric_estimates, with_arbitrary_poles
from bargw.sums import Sums, pooled_sums
from bargw.wald import Estimate, Inference


@np.errstate(over="ignore", invalid="ignore")
def with_trees_as_unit(result: Result, forest: Forest, by_generation: Sums | None) -> Result:
    """Replace every standard error and test. Sequential residuals need `by_generation`."""
    lines = None if by_generation is None else bar.sequential_lines(by_generation)
    jackknife = Jackknife.of(forest, result.sums.centre, lines)
    rest = jackknife.sums
    left_out = bar.infer(rest, jackknife.moments).estimates
    left_out |= galton_watson.infer(rest.counts).estimates
    sizes = gap_and_percent(bar.fit_lines(rest), rest.centre).T
    left_out |= {
        name: Estimate(each, np.nan) for name, each in zip(result.size, sizes, strict=True)
    }

    model = result.inference
    estimates = jackknife.estimates(model.estimates, left_out)
    size = jackknife.estimates(result.size, left_out)
    tests = jackknife.tests(model.tests, result.sums, result.moments)
    lost = _lost(model.estimates | result.size | model.tests, estimates | size | tests)
    return replace(
        result,
        inference=Inference(estimates, tests),
        size=size,
        notes=(*result.notes, *jackknife.notes(lost)),
        reference_df=max(jackknife.trees - 1, 1),
    )


@np.errstate(over="ignore", invalid="ignore")
def with_symmetric_model(result: Result, forest: Forest, cov: str) -> Result:
    """Add one line for all daughters to a fit that found no poles, and explain only that."""
    forest = with_arbitrary_poles(forest)
    sums = pooled_sums(forest)
    new, old, sisters = map(round, sums.pairs)
    estimates = model = symmetric_estimates(sums)
    notes, df = tuple(symmetric_notes(new + old, model)), np.inf
    if cov == "cluster":
        jackknife = Jackknife.of(forest, sums.centre)
        estimates = jackknife.estimates(model, symmetric_estimates(jackknife.sums))
        notes += tuple(jackknife.notes(_lost(model, estimates)))
        df = max(jackknife.trees - 1, 1)
    one_line = SymmetricFit(estimates, new + old, sisters)
    return replace(result, one_line=one_line, notes=notes, reference_df=df)


def _lost(before: dict, after: dict) -> list[str]:
    """Name the estimates and tests whose last entry, a standard error or a p-value, has gone."""
    return [name for name in before if np.isfinite(before[name][-1]) > np.isfinite(after[name][-1])]
