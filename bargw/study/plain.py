"""The pooled sums of many forests, from the simulator that draws every cell."""

import numpy as np

from bargw.model import Model
from bargw.simulation import simulate
from bargw.sums import Sums, pooled_sums


def plain_sums(
    model: Model,
    trees: int,
    generations: int,
    replications: int,
    rng: np.random.Generator,
    centre: float | None = None,
) -> Sums:
    """Simulate forests' sums, by generation of the mothers and by replication.

    They are centred on the founders' mean, unless `centre` is given.

    Examples
    --------
    >>> import bargw
    >>> plain_sums(bargw.parameter_set(1), 5, 3, 2, np.random.default_rng(1)).pairs[:, 0, 0]
    array([ 5., 10., 20.])
    """
    forest = simulate(model, trees * replications, generations, rng=rng)
    group = forest.generation * replications + forest.tree // trees
    sums = pooled_sums(forest, by=group, centre=model.founder_mean if centre is None else centre)

    def arrange(by_group: np.ndarray) -> np.ndarray:
        # Forests that die out leave the last groups without a row.
        full = np.zeros((generations * replications, *by_group.shape[1:]), by_group.dtype)
        full[: len(by_group)] = by_group[: len(full)]
        return full.reshape(generations, replications, *by_group.shape[1:])

    return Sums(arrange(sums.products), arrange(sums.counts), sums.centre)
