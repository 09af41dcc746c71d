"""From a cell table to checked links: who is whose mother, in which tree and generation."""

from typing import Any

import numpy as np
import pandas as pd

from bargw.errors import BargwError
from bargw.model import NEW, OLD, POLE_NAMES, UNKNOWN

NO_CELL = -1


def link_cells(frame: pd.DataFrame, drop_invalid: bool) -> dict[str, Any]:
    """Return the fields of a `Forest` for a cell table of either form."""
    if "label" in frame and "cell" not in frame:
        frame = _from_labels(frame)
    absent = [name for name in ("cell", "parent", "value") if name not in frame]
    if absent:
        raise BargwError(f"the cell table has no column {', '.join(absent)}")
    if frame.empty:
        raise BargwError("the cell table has no rows")
    tree, names = (
        pd.factorize(frame["tree"]) if "tree" in frame else (np.zeros(len(frame), int), None)
    )
    codes, ids = pd.factorize(pd.concat([_ids(frame["cell"]), _ids(frame["parent"])]))
    own, parent = np.split(codes, 2)
    cell = np.asarray(ids)[own]
    keys = pd.Index(tree * len(ids) + own)
    if not keys.is_unique:
        raise BargwError(f"cell {cell[keys.duplicated().argmax()]} appears twice")
    mother = keys.get_indexer(np.where(parent < 0, -1, tree * len(ids) + parent))
    pole = np.full(len(frame), UNKNOWN, dtype=np.int8)
    if "pole" in frame:
        for code in (NEW, OLD):
            pole[(frame["pole"] == POLE_NAMES[code]).to_numpy()] = code
    generation, founder = generations_and_founders(mother)
    if names is None:
        tree, founders = pd.factorize(founder)
        names = cell[founders]
    return {
        "mother": mother,
        "tree": tree,
        "generation": generation,
        "pole": pole,
        "value": frame["value"].to_numpy(float),
        "cell": cell,
        "tree_names": np.asarray(names),
    }


def _ids(column: pd.Series) -> pd.Series:
    return column.astype("Int64").astype("str") if column.dtype.kind in "if" else column


def _from_labels(frame: pd.DataFrame) -> pd.DataFrame:
    labels = [int(label) for label in frame["label"]]
    return frame.assign(
        cell=[str(k) for k in labels],
        parent=[str(k // 2) if k > 1 else None for k in labels],
        pole=[POLE_NAMES[k % 2] if k > 1 else None for k in labels],
    )


def generations_and_founders(mother: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's generation and founder, by jumps that double in length."""
    generation = (mother != NO_CELL).astype(np.int64)
    ancestor = np.where(mother == NO_CELL, np.arange(len(mother)), mother)
    for _ in range(len(mother).bit_length()):
        further = generation[ancestor]
        if not further.any():
            break
        generation += further
        ancestor = ancestor[ancestor]
    return generation, ancestor


def cut_note(kind: str, cases: int, links: int) -> str:
    """Count the links that were cut for one reason."""
    return f"Links cut: {links}, for {kind} ({cases})."
