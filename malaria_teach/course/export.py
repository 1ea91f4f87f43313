"""The CSV that ``nbgrader export`` writes. A score is blank until it is final."""

import csv
import hashlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbgrader.api import Gradebook, MissingEntry
from nbgrader.plugins import ExportPlugin

RECORD = "malaria_teach"
_COLUMNS = (
    *("assignment", "student_id", "last_name", "first_name", "email"),
    *("score", "max_score", "status", "marks_so_far", "late_penalty", "notes"),
)


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def problem_with_files(folder: Path, expected: Sequence[str]) -> str | None:
    for name in expected:
        if not (folder / name).is_file():
            found = ", ".join(sorted(path.name for path in folder.iterdir())) or "nothing"
            return (
                f"{name} is missing; the folder holds {found}. Copy the right file to that name, "
                "and mark again"
            )
        try:
            with warnings.catch_warnings(action="ignore"):
                nbformat.read(folder / name, as_version=4)
        except Exception:  # nbformat raises many kinds, by where the damage is.
            return f"{name} is damaged, or is not a notebook. Ask for it again"
    return None


class MarksCsv(ExportPlugin):  # type: ignore[misc]
    def export(self, gradebook: Gradebook) -> None:
        rows = [
            self._row(gradebook, assignment, student)
            for assignment in gradebook.assignments
            if assignment.name in (self.assignment or [assignment.name])
            for student in self._students(gradebook, assignment.name)
        ]
        target = Path(self.to or "grades.csv")
        # The byte-order mark tells Excel that the names are in UTF-8.
        with target.open("w", newline="", encoding="utf-8-sig") as file:
            writer = csv.DictWriter(file, _COLUMNS)
            writer.writeheader()
            writer.writerows(rows)
        for row in rows:
            if row["status"] != "marked" or row["notes"]:
                facts = [row[key] for key in ("assignment", "student_id", "status", "notes")]
                self.log.warning("%s", ": ".join(filter(None, facts)))
        final = sum(row["status"] == "marked" for row in rows)
        self.log.info("Wrote %s. %d of its %d scores are final.", target, final, len(rows))

    def _folder(self, stage: str, student: str, assignment: str) -> Path:
        course = self.parent.coursedir
        return Path(course.format_path(getattr(course, f"{stage}_directory"), student, assignment))

    def _students(self, gradebook: Gradebook, assignment: str) -> list[str]:
        """The roster, and anyone else who has handed in work."""
        submitted = self._folder("submitted", "*", assignment).parent.parent
        names = {path.parent.name for path in submitted.glob(f"*/{assignment}")}
        names |= {student.id for student in gradebook.students}
        return sorted(names & {str(name) for name in self.student or names})

    def _row(self, gradebook: Gradebook, assignment: Any, student: str) -> dict[str, Any]:
        row = {"assignment": assignment.name, "student_id": student, "notes": ""}
        row["max_score"] = f"{assignment.max_score:g}"
        try:
            person = gradebook.find_student(student)
            row |= {key: getattr(person, key) for key in ("last_name", "first_name", "email")}
        except MissingEntry:
            pass
        submitted = self._folder("submitted", student, assignment.name)
        if not submitted.is_dir():
            loose = sorted(path.name for path in submitted.parent.glob("*") if path.is_file())
            advice = f"if it is one of {', '.join(loose)}, copy it into {assignment.name}/"
            return row | {"status": "not submitted", "notes": advice if loose else ""}
        problem, notes = self._read_marked(assignment, student)
        if problem:
            return row | {"status": "not marked", "notes": problem}
        submission = gradebook.find_submission(assignment.name, student)
        waiting = [
            grade.name
            for notebook in submission.notebooks
            for grade in notebook.grades
            if grade.needs_manual_grade and grade.manual_score is None
        ]
        penalty = submission.late_submission_penalty
        row |= {"marks_so_far": f"{submission.score:g}", "late_penalty": f"{penalty:g}"}
        if waiting:
            notes.append(f"give marks for {', '.join(sorted(waiting))}")
            return row | {"status": "needs marking by hand", "notes": "; ".join(notes)}
        score = f"{max(0, submission.score - penalty):g}"
        return row | {"status": "marked", "score": score, "notes": "; ".join(notes)}

    def _read_marked(self, assignment: Any, student: str) -> tuple[str | None, list[str]]:
        """Why the gradebook's marks cannot be used, if they cannot, and the marker's notes."""
        submitted = self._folder("submitted", student, assignment.name)
        names = [f"{notebook.name}.ipynb" for notebook in assignment.notebooks]
        if problem := problem_with_files(submitted, names):
            return problem, []
        again = f"Run: nbgrader autograde {assignment.name} --student {student} --force"
        notes = []
        for name in names:
            marked = self._folder("autograded", student, assignment.name) / name
            if not marked.is_file():
                return f"marking has not been run, or it failed and will say why. {again}", []
            record = nbformat.read(marked, as_version=4).metadata.get(RECORD, {})
            if record.get("sha256") != digest(submitted / name):
                return f"{name} has changed since it was marked. {again}", []
            notes += record["notes"]
        return None, notes
