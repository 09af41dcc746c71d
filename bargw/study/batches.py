"""Cut a study into batches of replications, each with its own random numbers.

The cut depends on the design alone, so the result does not depend on who computes which batch.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bargw.errors import BargwError
from bargw.fitting import infer
from bargw.model import Model
from bargw.study.plain import plain_sums
from bargw.study.shortcut import generations_drawn, shortcut_sums
from bargw.sums import Sums

GIGABYTE = 1e9
# What a worker may spend on one forest. With Python and its libraries it stays under a gigabyte.
FOREST_BYTES = 0.8 * GIGABYTE
# Peak memory for each cell drawn.
CELL_BYTES = {"shortcut": 64, "plain": 160}
# A batch lasts a few tenths of a second, so that Ctrl-C is prompt and no worker waits long.
BATCH_CELLS = {"shortcut": 8_000_000, "plain": 1_000_000}
BATCH_FORESTS, BATCH_FITS = 250, 5000
# Beyond this, floating point no longer counts cells exactly.
MOST_CELLS = 1e15


@dataclass(frozen=True)
class Batch:
    """Some replications of one model's experiment, from number `first` on."""

    name: int | str
    model: Model
    trees: int
    generations: tuple[int, ...]
    method: str
    seed: int
    first: int
    replications: int

    def cells_each(self) -> float:
        """Return the mean number of cells drawn one by one in each replication."""
        last = self.generations[-1]
        drawn = last if self.method == "plain" else generations_drawn(self.model, last)
        return self.trees * self.model.expected_cells(drawn)

    def check_size(self) -> None:
        """Refuse a forest that one worker could not hold."""
        if self.trees > MOST_CELLS:
            raise BargwError(f"more than {MOST_CELLS:.0e} trees need millions of GB of memory")
        cells = min(self.trees * self.model.expected_cells(self.generations[-1]), 1e300)
        size = min(self.cells_each() * CELL_BYTES[self.method], 1e300)
        if size > FOREST_BYTES:
            fault = f"need {size / GIGABYTE:.3g} GB of memory, and a worker's limit is "
            fault += f"{FOREST_BYTES / GIGABYTE:g} GB"
        elif cells > MOST_CELLS:
            fault = f"no number in memory counts beyond {MOST_CELLS:.0e} exactly"
        else:
            return
        raise BargwError(
            f"one forest of set {self.name} would have {cells:.2g} cells or so and {fault}: "
            "ask for fewer trees or generations"
        )

    def split(self) -> Iterator["Batch"]:
        """Share the replications among batches of a convenient size."""
        fitting = BATCH_CELLS[self.method] / self.cells_each(), BATCH_FITS / self.generations[-1]
        size = max(1, int(min(BATCH_FORESTS, *fitting)))
        for first in range(0, self.replications, size):
            yield replace(self, first=first, replications=min(size, self.replications - first))


def batch_generator(seed: int, name: int | str, first: int) -> np.random.Generator:
    """Give a batch random numbers that do not depend on the other sets of the study."""
    # The fastest of NumPy's generators: most of a study's time goes on random numbers.
    return np.random.Generator(np.random.SFC64([seed, zlib.crc32(str(name).encode()), first]))


def run_batch(batch: Batch) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Simulate and fit. Return estimates with their standard errors, and the tests' results."""
    rng = batch_generator(batch.seed, batch.name, batch.first)
    simulator = plain_sums if batch.method == "plain" else shortcut_sums
    sums = simulator(batch.model, batch.trees, batch.generations[-1], batch.replications, rng)
    # As in `fit`, a forest's last generation holds no mothers, even when it comes early.
    has_daughters = sums.pairs.sum(axis=-1)[..., None, None] > 0
    sums = Sums(sums.products, sums.counts * has_daughters, sums.centre)
    with np.errstate(over="ignore", invalid="ignore"):
        estimates, tests = infer(sums.running()[np.array(batch.generations) - 1])
    return (
        {name: np.array(estimate) for name, estimate in estimates.items()},
        {name: np.array(test) for name, test in tests.items()},
    )
