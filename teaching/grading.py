"""Take students' notebooks from an inbox, through nbgrader, to a file of grades."""

import shutil
from pathlib import Path

import nbformat

from bargw import BargwError
from teaching.kit import MYSTERY, nbgrader
from teaching.roster import check_id


def grade(kit: Path, inbox: Path) -> list[str]:
    """Grade what is new in `inbox`/ID/ and write grades.csv; return notes for the teacher."""
    if not (kit / "source").is_dir():
        raise BargwError(f"{kit} holds no kit: run make kit first")
    if not inbox.is_dir():
        raise BargwError(f"{inbox} is not a folder")
    notes = collect(kit, inbox)
    if not any(kit.glob("submitted/*/*/*.ipynb")):
        layout = f"found nothing to grade: notebooks go in {inbox}/ID/, under their own names"
        raise BargwError("\n".join([layout, *notes]))
    nbgrader(kit, "autograde", "*")
    nbgrader(kit, "export", "--to", "grades.csv")
    return notes


def collect(kit: Path, inbox: Path) -> list[str]:
    """Copy notebooks into submitted/. One student's bad file does not hold up the others."""
    notes, seen = [], set()
    for path in sorted(inbox.rglob("*.ipynb")):
        parts = path.relative_to(inbox).parts
        if any(part.startswith(".") for part in parts):
            continue
        try:
            if len(parts) == 1:
                raise BargwError("it is in no student's folder")
            if (parts[0], path.name) in seen:
                raise BargwError("this student has another notebook of that name")
            _submit(kit, check_id(parts[0]), path)
        except BargwError as fault:
            notes.append(f"Skipped {path}: {fault}.")
            continue
        seen.add((parts[0], path.name))
        if path.stem == MYSTERY and not (kit / "colonies" / parts[0]).exists():
            notes.append(f"{parts[0]} is not on the roster, so is marked on the practice colony.")
    return notes


def _submit(kit: Path, student: str, path: Path) -> None:
    if not (kit / "source" / path.stem / path.name).is_file():
        raise BargwError("no lab has that name")
    try:
        nbformat.read(path, as_version=4)
    except Exception as error:
        raise BargwError("it cannot be read as a notebook") from error
    folder = kit / "submitted" / student / path.stem
    if (folder / path.name).exists() and (folder / path.name).read_bytes() == path.read_bytes():
        return
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, folder / path.name)
    # nbgrader passes over whatever it has graded before.
    shutil.rmtree(kit / "autograded" / student / path.stem, ignore_errors=True)
    colony = kit / "colonies" / student / "colony.csv"
    if path.stem == MYSTERY and colony.exists():
        shutil.copy(colony, folder)
