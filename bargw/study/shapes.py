"""Shapes of subtrees: which of a cell's descendants are observed, a few generations deep."""

from functools import cached_property, lru_cache

import numpy as np

from bargw.model import NEW, OLD, OffspringLaws

# From k shapes the next depth makes up to (k + 1)², so 25 lead to 676 and those to 458,329.
FEW_SHAPES = 26
ABSENT = -1
SLOTS = 2**16


class Lottery:
    """Draw from a fixed discrete law, exactly, with 16 random bits for nearly every draw.

    Each outcome fills as many whole slots of a table as its chance allows. A draw that lands on
    one of the few spare slots is made again, from the fractions left over.

    Examples
    --------
    >>> Lottery(np.array([0.0, 1.0])).draw(np.random.default_rng(1), 3).tolist()
    [1, 1, 1]
    """

    def __init__(self, chances: np.ndarray) -> None:
        fractions, whole = np.modf(chances * SLOTS)
        self.spare = len(chances)
        filled = np.append(whole, SLOTS - whole.sum()).astype(int)
        self.table = np.arange(self.spare + 1, dtype=np.min_scalar_type(self.spare)).repeat(filled)
        self.leftover = fractions.cumsum()

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return `size` independent outcomes, numbered from 0."""
        slots = rng.integers(2**64, size=size // 4 + 1, dtype=np.uint64).view(np.uint16)[:size]
        drawn = self.table.take(slots)
        (again,) = (drawn == self.spare).nonzero()
        if len(again):
            drawn[again] = self.leftover.searchsorted(self.leftover[-1] * rng.random(len(again)))
        return drawn


class Shapes:
    """Every possible shape one generation deeper than those whose chances are `below`.

    Attributes
    ----------
    daughters : ndarray, shape (2, shapes)
        The shape of the new-pole and of the old-pole daughter, as a column of `below`; `ABSENT`
        where she is not observed.
    outcome : ndarray, shape (shapes,)
        The row of `bargw.model.OUTCOMES` that says which daughters are observed.
    chances : ndarray, shape (2, shapes)
        The chance of each shape for a cell of each pole.
    """

    def __init__(self, laws: OffspringLaws, below: np.ndarray) -> None:
        self.shallower = below.shape[1]
        new, old = np.indices((self.shallower + 1,) * 2).reshape(2, -1) - 1
        outcome = 2 * (new == ABSENT) + (old == ABSENT)
        # An absent daughter finds a factor of 1 in the last column.
        below = np.column_stack([below, np.ones(2)])
        chances = laws.probabilities[:, outcome] * below[NEW, new] * below[OLD, old]
        possible = chances.any(axis=0)
        self.daughters = np.array([new, old])[:, possible]
        self.outcome = outcome[possible]
        self.chances = chances[:, possible] / chances.sum(axis=1, keepdims=True)

    def __len__(self) -> int:
        return len(self.outcome)

    @cached_property
    def lotteries(self) -> list[Lottery]:
        """For each pole, a way to draw the shape of a cell."""
        return [Lottery(chances) for chances in self.chances]

    @cached_property
    def to_outcome(self) -> np.ndarray:
        """The matrix of zeros and ones that adds up groups of cells by their outcome."""
        return (self.outcome[:, None] == np.arange(4)).astype(float)

    @cached_property
    def to_daughters(self) -> np.ndarray:
        """For each pole, the matrix that adds up groups by the shape of that daughter."""
        return (self.daughters[:, :, None] == np.arange(self.shallower)).astype(float)


@lru_cache(maxsize=32)
def deepening_shapes(laws: OffspringLaws, deepest: int) -> list[Shapes]:
    """List the shapes of depth 1, 2, and so on, for as long as they are few.

    Examples
    --------
    >>> law = (0.7, 0.1, 0.1, 0.1)
    >>> [len(shapes) for shapes in deepening_shapes(OffspringLaws(law, law), 9)]
    [4, 25, 676]
    >>> [len(shapes) for shapes in deepening_shapes(OffspringLaws(), 5)]
    [1, 1, 1, 1, 1]
    """
    levels: list[Shapes] = []
    below = np.ones((2, 1))
    while len(levels) < deepest and below.shape[1] <= FEW_SHAPES:
        levels.append(Shapes(laws, below))
        below = levels[-1].chances
    return levels
