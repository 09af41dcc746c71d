"""The class list."""

import csv
import re
from pathlib import Path

from bargw import BargwError

PRACTICE = "practice"


def check_id(student: str) -> str:
    """An id names a folder and a row of a spreadsheet, so it must be plain."""
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,62}[A-Za-z0-9])?", student):
        raise BargwError(
            f"{student!r} cannot be a student's id: use letters and digits, with . _ - inside"
        )
    return student


def read(path: Path) -> list[str]:
    """Read ids from the first column of a file, below an optional heading `id`."""
    try:
        rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
        students = [row[0].strip() for row in rows if row and row[0].strip()]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise BargwError(f"cannot read the roster {path} as UTF-8 text: {error}") from error
    if students and students[0].lower() == "id":
        del students[0]
    if not students:
        raise BargwError(f"the roster {path} names no student")
    # Windows and macOS do not tell folders apart by case.
    taken = {PRACTICE}
    for student in students:
        if check_id(student).lower() in taken:
            raise BargwError(f"the id {student!r} in {path} is taken already")
        taken.add(student.lower())
    return students
