"""The real nbgrader flow, from the released notebooks to grades.csv."""

import nbformat
import pandas as pd
import pytest
from nbgrader.api import Gradebook

from teaching import marking

# The first mistake listed for each exercise is handed in. These must be among them.
CLASSICS = {
    "ex-estimating-theta": "poles are swapped",
    "ex-tests-covariance": "left out ρ",
    "ex-estimating-counts": "counted the founder",
    "ex-tests-laws": "four directions",
    "ex-pooling-line": "averaged the trees",
}


def first_mistake(exercise):
    mistakes = marking.wrong_answers(exercise)
    # The mystery lists none: call every colony spoilt by a flaw that none has.
    return mistakes[0][0] if mistakes else 'verdict, flaw = "symmetric", "drift"'


STUDENTS = {
    "solved": lambda exercise: exercise.answer.source,
    "blank": None,
    "mistaken": first_mistake,
}


@pytest.fixture(scope="module")
def grades(kit, course, teaching, tmp_path_factory):
    inbox = tmp_path_factory.mktemp("inbox")
    for student, answer in STUDENTS.items():
        (inbox / student).mkdir()
        for assignment in course:
            name = f"{assignment.name}.ipynb"
            notebook = nbformat.read(kit / "release" / assignment.name / name, as_version=4)
            cells = {cell.id: cell for cell in notebook.cells}
            for exercise in assignment.exercises if answer else []:
                cells[f"{exercise.label}-answer"].source = answer(exercise)
            nbformat.write(notebook, inbox / student / name)
    # The films are left out, as on a student's first day.
    graded = teaching("grade", inbox, KIT=kit, BARGW_DATA=inbox)
    assert graded.returncode == 0, graded.stderr
    return pd.read_csv(kit / "grades.csv").set_index(["student_id", "assignment"])


def test_the_solutions_score_full_marks(grades, course):
    marks = {assignment.name: assignment.marks for assignment in course}
    assert grades.loc["solved", "score"].to_dict() == marks
    assert grades.loc["solved", "max_score"].to_dict() == marks


def test_solved_notebooks_run_without_an_error_or_a_warning(grades, kit, course):
    paths = list(kit.glob("autograded/solved/*/*.ipynb"))
    assert len(paths) == len(course)
    for path in paths:
        for cell in nbformat.read(path, as_version=4).cells:
            for output in cell.get("outputs", []):
                assert output.output_type != "error" and output.get("name") != "stderr", cell.id


def test_a_blank_scores_nothing(grades, course):
    assert grades.loc["blank", "score"].tolist() == [0] * len(course)


def test_each_typical_mistake_loses_its_marks_and_is_named(grades, kit, course):
    assert grades.loc["mistaken", "score"].tolist() == [0] * len(course)
    messages = {}
    with Gradebook(f"sqlite:///{kit / 'gradebook.db'}") as gradebook:
        for lab in course[:-2]:
            path = kit / "autograded" / "mistaken" / lab.name / f"{lab.name}.ipynb"
            cells = {cell.id: cell for cell in nbformat.read(path, as_version=4).cells}
            for exercise in lab.exercises:
                grade = gradebook.find_grade(exercise.label, lab.name, lab.name, "mistaken")
                assert grade.auto_score == 0 < grade.max_score
                messages[exercise.label] = cells[exercise.label].outputs[0].evalue
                assert marking.wrong_answers(exercise)[0][1] in messages[exercise.label]
    assert all(words in messages[label] for label, words in CLASSICS.items())


def test_building_again_keeps_the_grades_and_the_colonies(grades, kit, teaching):
    kept = [kit / "key.csv", kit / "colonies" / "solved" / "colony.csv"]
    before = [path.read_bytes() for path in kept]
    rebuilt = teaching("kit", KIT=kit)
    assert rebuilt.returncode == 0, rebuilt.stderr
    assert [path.read_bytes() for path in kept] == before
    with Gradebook(f"sqlite:///{kit / 'gradebook.db'}") as gradebook:
        assert gradebook.find_student("solved").score == grades.loc["solved", "score"].sum()
