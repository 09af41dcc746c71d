"""Time `bargw fit FILE` on 2 million cells, against a plain pandas and statsmodels script.

Times are CPU seconds of whole processes, the best of three, so a busy machine changes them little.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from ledger import enter

CELLS, REPEATS, MEGABYTE_LIMIT, GROWTH_LIMIT = 2_000_000, 3, 1000, 12
DEPTH = 100_000

# Files are made by another process: a child's peak memory starts from that of its parent.
MAKE_FOREST = """
import sys
from dataclasses import replace
import numpy as np, bargw
path, cells, ids = sys.argv[1], int(sys.argv[2]), sys.argv[3]
model = bargw.parameter_set(14)
forest = bargw.simulate(model, round(cells / model.expected_cells(9)), 9, rng=1)
if ids == "text":
    forest = replace(
        forest,
        cell=np.array([f"cell_{k}" for k in forest.cell], dtype=object),
        tree_names=np.array([f"colony_{k}" for k in forest.tree_names], dtype=object),
    )
bargw.write(forest, path)
"""
PLAIN_SCRIPT = """
import sys
import pandas as pd, statsmodels.api as sm
cells = pd.read_csv(sys.argv[1])
pairs = cells.merge(
    cells[["tree", "cell", "value"]], left_on=["tree", "parent"], right_on=["tree", "cell"]
)
for _, rows in pairs.groupby("pole"):
    print(sm.OLS(rows["value_x"], sm.add_constant(rows["value_y"])).fit().params)
"""


def cost(*arguments, repeats=REPEATS):
    """Return the CPU seconds and peak megabytes of Python run with these arguments."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    runs = []
    for _ in range(repeats):
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{command} failed")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        runs.append((usage.ru_utime + usage.ru_stime, megabytes))
    return min(runs)


def fit_forest(path, cells, ids):
    cost("-c", MAKE_FOREST, path, cells, ids, repeats=1)
    return cost("-m", "bargw", "fit", path)


def fit_lineage(path, depth):
    rows = (f"{k},{k - 1},old,{k * 7919 % 101}\n" for k in range(1, depth + 1))
    with path.open("w") as stream:
        stream.write("cell,parent,pole,value\n")
        stream.writelines(rows)
    return cost("-m", "bargw", "fit", path)[0]


def main():
    met, check = [], partial(enter, "fit")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.csv"
        for ids in ("whole-number", "text"):
            tenth, _ = fit_forest(path, CELLS // 10, ids)
            seconds, megabytes = fit_forest(path, CELLS, ids)
            plain, _ = cost("-c", PLAIN_SCRIPT, path)
            met += [
                check(f"{ids} ids: CPU seconds (limit: the plain script)", seconds, plain),
                check(f"{ids} ids: peak megabytes", megabytes, MEGABYTE_LIMIT),
                check(f"{ids} ids: time, over that for a tenth", seconds / tenth, GROWTH_LIMIT),
            ]
        shallow, deep = fit_lineage(path, DEPTH), fit_lineage(path, 10 * DEPTH)
        what = f"a lineage {10 * DEPTH:,} deep: time, over that for a tenth"
        met.append(check(what, deep / shallow, GROWTH_LIMIT))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
