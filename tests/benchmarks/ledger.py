"""Where the benchmarks enter their figures: on the screen, and in _build/benchmarks.csv."""

import csv
from pathlib import Path

FILE = Path(__file__).parents[2] / "_build" / "benchmarks.csv"


def enter(topic, what, figure, limit=None):
    """Record a figure, and return whether it is within its limit."""
    met = limit is None or figure <= limit
    verdict = "" if limit is None else f"  at most {limit:<8.4g}{'ok' if met else 'MISS'}"
    print(f"{what:<66}{figure:>8.2f}{verdict}", flush=True)
    FILE.parent.mkdir(exist_ok=True)
    with FILE.open("a", newline="", encoding="utf-8") as stream:
        rows = [["topic", "what", "measured", "limit"]] * (stream.tell() == 0)
        rows.append([topic, what, f"{figure:.3g}", "" if limit is None else f"{limit:.3g}"])
        csv.writer(stream, lineterminator="\n").writerows(rows)
    return met
