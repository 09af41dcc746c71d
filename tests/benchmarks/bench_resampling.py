"""999 resamples of a real condition, and what the diagnostics and the jackknife add to a fit."""

import sys
import time
from dataclasses import replace
from functools import partial

import bargw
from bargw import datasets, robust

RESAMPLES, MOST_SECONDS = 999, 5.0
MOST_SLOWDOWN = 2.0


def cpu_seconds(work, forest, repeats=1):
    """The best of a few runs, each on a copy with nothing cached."""
    times = []
    for _ in range(repeats):
        copy, began = replace(forest), time.process_time()
        work(copy)
        times.append(time.process_time() - began)
    return min(times)


def condition():
    if datasets.is_present("wakamoto2022"):
        return "the real condition glu30", datasets.load("wakamoto2022", by="condition")["glu30"]
    simulated = bargw.simulate(bargw.parameter_set(14), trees=130, generations=6, rng=1)
    return "a simulated forest of about glu30's size (the films are absent)", simulated


def main():
    name, forest = condition()
    print(f"Resampling {name}: {forest.measured.sum()} measured cells")
    missed = False
    for method in (robust.swap_test, robust.fit_tree_intercepts):
        seconds = cpu_seconds(partial(method, resamples=RESAMPLES, rng=1), forest)
        missed |= seconds >= MOST_SECONDS
        print(
            f"{method.__name__}, {RESAMPLES} resamples: {seconds:.2f} CPU s "
            f"(required: under {MOST_SECONDS:g})"
        )

    large = bargw.simulate(bargw.parameter_set(1), trees=1000, generations=10, rng=1)
    bare = cpu_seconds(lambda each: bargw.fit_sums(bargw.pooled_sums(each)), large, 5)
    checked = cpu_seconds(bargw.fit, large, 5)
    jackknife = cpu_seconds(partial(bargw.fit, cov="cluster"), large, 2)
    print(
        f"Fit of {len(large):,} simulated cells: {checked:.2f} CPU s, {checked / bare:.2f} times "
        f"that without diagnostics (required: under {MOST_SLOWDOWN:g})"
    )
    print(f"The same with trees as the unit: {jackknife:.2f} CPU s")
    return int(missed or checked / bare >= MOST_SLOWDOWN)


if __name__ == "__main__":
    sys.exit(main())
