"""The self-checks of the bargw labs. Keep this file and checks.json beside the notebook.

A check runs your answer on random inputs and compares fingerprints of the results with those of
the right answer and of some common mistakes. The answers themselves are not stored.
"""

import hashlib
import json
import math
import traceback
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bargw

Question = dict[str, Any]
Entries = list[float | str]
# Numbers are compared relative to their size, down to this one.
TINY = 1e-9


class NotYet(AssertionError):
    """An answer that does not pass."""

    def _render_traceback_(self) -> list[str]:
        # Jupyter then shows the message without this file's code.
        return [f"Not yet. {self}"]


def check(label: str, answers: dict[str, Any]) -> None:
    """Say whether an exercise's answer passes and, if not, what may be wrong with it."""
    questions = json.loads(Path(__file__).with_name("checks.json").read_text(encoding="utf-8"))
    question = questions[label]
    verify(question, answers)
    print("Right." if question["right"] else "Recorded. Only your teacher can say if it is right.")


def verify(question: Question, answers: dict[str, Any]) -> None:
    """Raise NotYet unless every part of the answer passes."""
    for name in question["probes"]:
        results = run(question, name, answers)
        allowed = question["options"].get(name)
        if allowed and (len(results[0]) != 1 or results[0][0] not in allowed):
            raise NotYet(f"`{name}` must be one of {', '.join(map(repr, allowed))}, in quotes.")
        if question["right"] and not agree(results, question["right"][name]):
            raise NotYet(_diagnosis(question, name, results))


def run(question: Question, name: str, answers: dict[str, Any]) -> list[Entries]:
    """Try one part of an answer with each of the question's seeds."""
    unanswered = NotYet(f"`{name}` has no answer. Write one in the cell above, and run that cell.")
    if answers.get(name, ...) is ...:
        raise unanswered
    *preparation, last = question["probes"][name].strip().splitlines()
    results = []
    for seed in question["seeds"]:
        scope = {**INPUTS, "rng": np.random.default_rng(seed), name: _guarded(name, answers[name])}
        try:
            # nbgrader gives no marks to a cell that prints a warning.
            with warnings.catch_warnings(action="ignore"):
                exec("\n".join(preparation), scope)
                results.append(_entries(eval(last, scope)))
        except NotYet:
            raise
        except Exception as error:
            raise NotYet(f"`{name}` does not have the form that the exercise asks for.") from error
    return results


def seal(results: list[Entries], tolerance: float) -> dict[str, Any]:
    """Replace results by fingerprints, from which they cannot be read off."""
    prints = [[_fingerprint(entry, tolerance, 0) for entry in result] for result in results]
    return {"tolerance": tolerance, "prints": [" ".join(row) for row in prints]}


def _guarded(name: str, answer: Any) -> Any:
    """Wrap a function so that its own errors are told apart from a result of the wrong form."""

    def call(*arguments: Any) -> Any:
        try:
            result = answer(*arguments)
        except Exception as error:
            line = [step for step in traceback.extract_tb(error.__traceback__) if step.name == name]
            where = f" at `{line[-1].line}`" if line and line[-1].line else ""
            raise NotYet(f"`{name}` stopped{where} with {type(error).__name__}: {error}") from None
        if result is None:
            raise NotYet(f"`{name}` returns nothing. End it with `return`, and run its cell again.")
        return result

    return call if callable(answer) else answer


def _entries(result: Any) -> Entries:
    """Flatten a result, so that a list, a tuple and an array of the same numbers are alike."""
    if isinstance(result, str):
        return [result.strip(" ()").lower()]
    if isinstance(result, dict):
        result = [result[key] for key in sorted(result)]
    if isinstance(result, list | tuple):
        return [entry for part in result for entry in _entries(part)]
    return [float(entry) for entry in np.ravel(result)]


def _fingerprint(entry: float | str, tolerance: float, shift: int) -> str:
    if not isinstance(entry, str) and math.isfinite(entry):
        entry = math.floor(math.asinh(entry / TINY) / tolerance) + shift
    return hashlib.sha256(str(entry).encode()).hexdigest()[:10]


def agree(results: list[Entries], sealed: dict[str, Any]) -> bool:
    """Accept all that is within the relative tolerance, and nothing beyond twice that."""
    for result, row in zip(results, map(str.split, sealed["prints"]), strict=True):
        if len(result) != len(row):
            return False
        for entry, wanted in zip(result, row, strict=True):
            if all(_fingerprint(entry, sealed["tolerance"], by) != wanted for by in (-1, 0, 1)):
                return False
    return True


def _diagnosis(question: Question, name: str, results: list[Entries]) -> str:
    right = question["right"][name]
    for mistake in question["mistakes"]:
        if name in mistake["gives"] and agree(results, mistake["gives"][name]):
            return f"`{name}`: {mistake['message']}"
    if len(results) > 1 and all(result == results[0] for result in results):
        return f"`{name}` gives the same result whatever its input. Does it use its arguments?"
    if any(entry != entry for result in results for entry in result):
        return f"`{name}` gives NaN. Has a missing value found its way into a sum?"
    if agree([result[::-1] for result in results], right):
        return f"`{name}` has the right numbers in reverse order. Are the poles swapped?"
    if all(len(a) != len(b.split()) for a, b in zip(results, right["prints"], strict=True)):
        return f"`{name}` gives too many numbers or too few. Read again what it should hold."
    if len(results) > 1:
        return f"`{name}` gives a wrong result. Try it on a case small enough to work by hand."
    if any(isinstance(entry, str) for entry in results[0]):
        return f"`{name}` is wrong. A choice is one letter in quotes; a number has no quotes."
    return f"`{name}` is wrong. Go through the steps again, and keep three significant figures."


def some_bar(rng: np.random.Generator) -> bargw.BAR:
    """Inheritance in which no two parameters are alike."""
    low, high = [1, 0.2, 3, 0.5, 1.5, 3, 1.2], [2, 0.4, 4, 0.7, 2, 4, 1.8]
    return bargw.BAR(*rng.uniform(low, high))


def some_laws(rng: np.random.Generator) -> bargw.OffspringLaws:
    """Two unlike offspring laws under which trees tend to grow."""
    return bargw.OffspringLaws(rng.dirichlet([60, 30, 5, 5]), rng.dirichlet([45, 10, 30, 15]))


def some_forest(rng: np.random.Generator, trees: int = 12, generations: int = 5) -> bargw.Forest:
    """A small forest with missing cells."""
    model = bargw.Model(some_bar(rng), some_laws(rng), founder_mean=5, founder_sd=2)
    return bargw.simulate(model, trees, generations, rng=rng)


def some_labels(rng: np.random.Generator, generations: int) -> list[int]:
    """The observed cells of one tree, in no order. It reaches the generation given."""
    labels = {1, 2, 3, *(2**generation for generation in range(generations + 1))}
    for label in range(4, 2 ** (generations + 1)):
        if rng.random() < 0.8 and label // 2 in labels:
            labels.add(label)
    return rng.permutation(sorted(labels)).tolist()


def some_sums(rng: np.random.Generator) -> np.ndarray:
    """A row (n, Σx, Σy, Σx², Σxy) for each of six trees of unlike sizes."""
    rows = []
    for size in rng.integers(3, 40, 6):
        x, y = rng.normal(5, 2, size).cumsum() / 9, rng.normal(5, 2, size)
        rows.append([size, x.sum(), y.sum(), x @ x, x @ y])
    return np.array(rows)


# What the code of a probe may use. Nothing comes from the notebook but the answer itself.
INPUTS = {"np": np, "pd": pd, "bargw": bargw} | {
    maker.__name__: maker for maker in (some_bar, some_laws, some_forest, some_labels, some_sums)
}
