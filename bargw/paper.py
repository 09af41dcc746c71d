"""The numbers that the paper prints, and its 19 parameter sets."""

from pathlib import Path

import numpy as np
import pandas as pd

from bargw.errors import BargwError
from bargw.model import BAR, PROBABILITY_NAMES, Model, OffspringLaws

SETS = range(1, 20)
# The paper does not give its founders' law. This one is close to the model's stationary law.
FOUNDER_MEAN, FOUNDER_SD = 0.0375, 0.0048

_IN_CHECKOUT = Path(__file__).parents[1] / "data" / "paper"
_IN_WHEEL = Path(__file__).parent / "paper_data"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT


def printed(name: str) -> pd.DataFrame:
    """Read the paper's numbers as it prints them, misprints included.

    Parameters
    ----------
    name : str
        ``"table1"`` to ``"table8"``, or ``"text"`` for figures quoted in its sentences.

    Examples
    --------
    >>> printed("table3").columns.tolist()
    ['estimate', 'lower', 'upper']
    """
    path = FOLDER / f"{name}.csv"
    if not path.is_file():
        raise BargwError(f"the paper has table1 to table8 and text, not {name!r}")
    return pd.read_csv(path, index_col=0)


def parameter_set(number: int) -> Model:
    """Build one of the models of the paper's Tables 4 and 5.

    Sets 1 to 10 are symmetric and 11 to 19 are not; within each run, more and more cells go
    missing. The printed laws of sets 11 to 19 do not sum to 1, so the first three probabilities
    are kept and the fourth is what remains; any excess comes off the first. One misprinted
    entry of set 17 is replaced.

    Examples
    --------
    >>> round(parameter_set(18).laws.pi, 2)
    1.2
    """
    if number not in SETS:
        raise BargwError(f"the paper's parameter sets are numbered 1 to 19, not {number!r}")
    coefficients = printed("table4").loc[:number].iloc[-1].drop("last_set")
    entries = printed("table5").loc[number, PROBABILITY_NAMES].copy()
    for corrected_set, name, value, _reason in printed("corrections").itertuples():
        if corrected_set == number:
            entries[name] = value
    laws = entries.to_numpy(copy=True).reshape(2, 4)
    remainder = 1 - laws[:, :3].sum(axis=1)
    laws[:, 0] += np.minimum(remainder, 0)
    laws[:, 3] = np.maximum(remainder, 0)
    new, old = laws.round(12)
    return Model(BAR(**coefficients.to_dict()), OffspringLaws(new, old), FOUNDER_MEAN, FOUNDER_SD)
