import io

import numpy as np
import pandas as pd
import pytest

import bargw
from teaching import marking, mystery


@pytest.mark.parametrize("verdict, trap", dict.fromkeys(mystery.TRUTHS))
def test_the_model_answer_finds_each_truth_from_the_file_alone(course, verdict, trap):
    solution = next(each for each in course if "mystery" in each.name).exercises[-1].answer.source
    rng = np.random.default_rng(0)
    for _ in range(3):
        colony = mystery.draw(verdict, trap, rng)
        file = io.StringIO(colony.cells.to_csv(index=False))
        cells = pd.read_csv(file, dtype={"cell": str, "parent": str})
        assert list(cells) == ["tree", "cell", "parent", "pole", "value", "day"]
        assert cells["tree"].nunique() == mystery.TREES
        found = marking.execute(solution, {"np": np, "bargw": bargw, "cells": cells})
        assert (found["verdict"], found["flaw"]) == (verdict, trap)
        assert (mystery.p_value(cells) < 0.05) == ((verdict, trap) != ("symmetric", "none"))
        assert (colony.true_gap == 0) == (verdict == "symmetric")


def test_a_colony_depends_on_the_id_and_the_secret_alone():
    first = mystery.colony("s1", "secret").cells
    assert first.equals(mystery.colony("s1", "secret").cells)
    assert not first.equals(mystery.colony("s2", "secret").cells)
    assert not first.equals(mystery.colony("s1", "other").cells)


@pytest.mark.parametrize("student, passes", [("ann", True), ("bob", False), ("visitor", False)])
def test_a_verdict_is_marked_against_its_own_students_row(
    course, tmp_path, monkeypatch, student, passes
):
    rows = ["student,verdict,trap", "practice,symmetric,none", "ann,symmetric,days"]
    (tmp_path / "key.csv").write_text("\n".join([*rows, "bob,asymmetric,none"]))
    folder = tmp_path / "autograded" / student / "project1-mystery"
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
    exercise = next(each for each in course if "mystery" in each.name).exercises[-1]
    test, answers = marking.hidden_test(exercise, {}, ""), {"verdict": "Symmetric", "flaw": "days"}
    if passes:
        assert marking.execute(test, answers)["truth"]["student"] == student
    else:
        with pytest.raises(AssertionError):
            marking.execute(test, answers)
