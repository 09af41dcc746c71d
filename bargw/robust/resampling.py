"""Random signs, in batches that fit in memory."""

import numpy as np

NUMBERS_AT_ONCE = 500_000


def batches(resamples: int, numbers_each: int) -> list[int]:
    """Split a number of resamples into batches of bounded size."""
    size = max(1, NUMBERS_AT_ONCE // max(numbers_each, 1))
    return [min(size, resamples - start) for start in range(0, resamples, size)]


def random_signs(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Toss fair coins, written as -1 and 1."""
    return 2.0 * rng.integers(2, size=(rows, columns), dtype=bool) - 1
