"""Results that need the single cells of the public films, which not every reader has fetched."""

import os
from collections.abc import Callable
from functools import cache

import pandas as pd

import bargw
from booktools.display import markdown
from booktools.scorecard import ROOT

STORED = ROOT / "data" / "wakamoto2022"
CONDITIONS = {"glu30": "glucose, 30 °C", "glu37": "glucose, 37 °C", "gly37": "glycerol, 37 °C"}


@cache
def raw_forests() -> dict[str, bargw.Forest] | None:
    """Each condition's forest, or None when the raw files are absent."""
    from bargw import datasets

    if not datasets.is_present("wakamoto2022"):
        return None
    return datasets.load("wakamoto2022", by="condition")


def from_films(
    name: str, compute: Callable[[dict[str, bargw.Forest]], pd.DataFrame]
) -> pd.DataFrame:
    """Return the stored summary `name`, having recomputed and compared it if the films are here.

    `compute` takes each condition's forest. It must return a summary, never single cells, with a
    plain index, and use a fixed seed for any resampling.
    """
    path = STORED / f"{name}.csv"
    if (forests := raw_forests()) is not None:
        fresh = compute(forests).reset_index(drop=True)
        if os.environ.get("BARGW_REFRESH"):
            path.parent.mkdir(exist_ok=True)
            fresh.to_csv(path, index=False, float_format="%.12g", lineterminator="\n")
        pd.testing.assert_frame_equal(
            fresh, pd.read_csv(path), check_dtype=False, rtol=1e-6, atol=0, obj=path.name
        )
    return pd.read_csv(path)


def films_note() -> None:
    """Tell the reader whether what follows was recomputed or comes from the stored run.

    The note differs between machines, so call this alone in a cell tagged nbval-ignore-output.
    """
    if raw_forests() is None:
        kind, title = "warning", "Shown from the stored run"
        text = (
            "The raw films were absent when this copy was built, so what needs single cells comes "
            "from the stored run. Run `make data`, then `make book`, to recompute it."
        )
    else:
        kind, title = "tip", "Recomputed from the raw films"
        text = "What needs single cells was recomputed for this copy, and matches the stored run."
    markdown(f":::{{admonition}} {title}\n:class: {kind}\n{text}\n:::")
