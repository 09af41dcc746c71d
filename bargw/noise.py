"""Shapes of the noise. Each has mean 0 and variance 1; the model scales and correlates it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bargw.errors import BargwError


@dataclass(frozen=True)
class Noise:
    """A standardised law: how to draw from it, and its third and fourth cumulants."""

    draw: Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]
    skewness: float
    excess_kurtosis: float


NOISES = {
    "gaussian": Noise(lambda rng, shape: rng.standard_normal(shape), 0.0, 0.0),
    # Student's t with 5 degrees of freedom: a fourth moment, but not the sixteen of H.1.
    "heavy": Noise(lambda rng, shape: rng.standard_t(5, shape) * np.sqrt(3 / 5), 0.0, 6.0),
    # A centred gamma law of shape 4, which has every moment.
    "skewed": Noise(lambda rng, shape: (rng.standard_gamma(4, shape) - 4) / 2, 1.0, 1.5),
}


def noise_named(name: str) -> Noise:
    """Look up ``"gaussian"``, ``"heavy"`` or ``"skewed"``."""
    if name not in NOISES:
        raise BargwError(f"noise must be one of {', '.join(NOISES)}, not {name!r}")
    return NOISES[name]
