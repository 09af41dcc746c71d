import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bargw
from bargw import plots


@pytest.fixture
def ax():
    return plt.Figure().subplots()


@pytest.fixture(scope="module")
def forest():
    return bargw.simulate(bargw.parameter_set(14), 20, 5, rng=0)


def test_a_tree_crosses_its_missing_cells_and_shades_the_rest(ax):
    frame = pd.DataFrame({"label": [1, 2, 3, 4, 5, 7], "value": [1, 2, 3, 4, np.nan, 7]})
    assert plots.tree(bargw.Forest.from_frame(frame), ax=ax) is ax
    lines = {line.get_label(): line for line in ax.lines}
    assert sorted(lines["missing"].get_xydata().tolist()) == [[1.5, 2], [2.5, 2]]
    assert ax.collections[0].get_array().tolist() == [1, 2, 3, 4, 7]
    assert lines["old pole"].get_color() == plots.OLD_COLOUR


def test_the_lines_drawn_are_the_least_squares_lines(forest, ax):
    plots.inheritance(forest, ax=ax)
    colours = plots.NEW_COLOUR, plots.OLD_COLOUR
    for line, pole, colour in zip(ax.lines, ("new", "old"), colours, strict=True):
        pairs = forest.families().dropna(subset=pole)
        assert np.polyfit(*line.get_data(), 1) == pytest.approx(
            np.polyfit(pairs.mother, pairs[pole], 1)
        )
        assert line.get_color() == colour


def test_intervals_are_drawn_at_the_level_asked(forest, ax):
    result = bargw.fit(forest)
    plots.intervals(result, ["p1_10"], level=0.5, ax=ax)
    assert list(ax.lines[0].get_xdata()) == list(result.estimates(0.5).loc["p1_10"].iloc[2:])
    assert ax.lines[0].get_color() == plots.OLD_COLOUR


def test_unknown_names_are_refused(forest):
    with pytest.raises(bargw.BargwError, match="no tree oak"):
        plots.tree(forest, "oak")
    with pytest.raises(bargw.BargwError, match="b2"):
        plots.intervals(bargw.fit(forest), ["b2"])


def test_the_core_imports_no_plotting_and_names_the_extra_when_it_is_missing():
    script = (
        "import sys, bargw; assert 'matplotlib' not in sys.modules;"
        "sys.modules['matplotlib'] = None; import bargw.plots"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install '.[plot]'" in done.stderr
