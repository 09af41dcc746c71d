"""Mothers beside their daughters, as the arrays that diagnostics and resampling work on."""

from dataclasses import dataclass

import numpy as np

from bargw.forest import Forest
from bargw.model import NEW, OLD
from bargw.pedigree import NO_CELL


@dataclass(frozen=True, eq=False)
class Families:
    """One entry for each measured mother with an observed daughter.

    Attributes
    ----------
    mother, tree, generation : ndarray of int
        Her position in the forest, her tree and her generation.
    x : ndarray
        Her value, measured from the centre.
    y, seen : ndarray, shape (mothers, 2)
        Her daughters' values likewise (0 for one not observed), and which were observed.
    """

    mother: np.ndarray
    tree: np.ndarray
    generation: np.ndarray
    x: np.ndarray
    y: np.ndarray
    seen: np.ndarray

    @classmethod
    def of(cls, forest: Forest, centre: float) -> "Families":
        """Gather a forest's families."""
        observed = forest.daughters != NO_CELL
        mother = np.flatnonzero(forest.measured & (observed[:, NEW] | observed[:, OLD]))
        value = np.append(forest.value - centre, 0.0)
        daughters = forest.daughters.take(mother, axis=0)
        tree, generation = forest.tree[mother], forest.generation[mother]
        return cls(mother, tree, generation, value[mother], value[daughters], daughters != NO_CELL)

    def residuals(self, lines: np.ndarray) -> np.ndarray:
        """Return each daughter's distance above her pole's line; 0 for one not observed."""
        return np.where(self.seen, self.y - lines[..., 0] - lines[..., 1] * self.x[:, None], 0.0)
