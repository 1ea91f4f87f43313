"""A made-up class, marked with the commands that the guide prints."""

import csv
import os
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat

from tests.examples import ROOT

GUIDE = (ROOT / "book/marking.md").read_text(encoding="utf-8")


class Classroom:
    def __init__(self, home, students):
        self.home, self.folder = home, home / "course"
        (home / "roster.csv").write_text("\n".join(["id", *students]))
        self.run("malaria-teach course ~/course --roster ~/roster.csv", cwd=home)

    def run(self, command, assignment="nets", student="s01", cwd=None, succeeds=True):
        """Run a command of the guide, where the assignment is nets and the student is s01."""
        assert f"\n{command}\n" in GUIDE
        names = {"nets": assignment, "s01": student}
        words = [names.get(w, w).replace("~", str(self.home)) for w in shlex.split(command)]
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"HOME": str(self.home), "PATH": path}
        done = subprocess.run(
            words, cwd=cwd or self.folder, env=environment, capture_output=True, text=True
        )
        assert (done.returncode == 0) == succeeds, done.stderr
        return done.stderr

    def notebook(self, stage, assignment="nets"):
        return nbformat.read(self.folder / stage / assignment / f"{assignment}.ipynb", 4)

    def answered(self, assignment="nets", only=None):
        """The released notebook with the solutions typed in, or only those named."""
        notebook, source = self.notebook("release", assignment), self.notebook("source", assignment)
        for cell, solved in zip(notebook.cells, source.cells, strict=True):
            wanted = cell.id != "working" if only is None else cell.id in only
            if cell.metadata.nbgrader.solution and wanted:
                cell.source = solved.source
        return notebook

    def hand_in(self, student, notebook, assignment="nets", name=None):
        path = self.folder / "submitted" / student / assignment / (name or f"{assignment}.ipynb")
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)
        return path

    def export(self, assignment="nets"):
        self.run("nbgrader export --to marks.csv")
        with (self.folder / "marks.csv").open(encoding="utf-8-sig") as file:
            return {
                r["student_id"]: r for r in csv.DictReader(file) if r["assignment"] == assignment
            }

    def submitted_files(self):
        return {p: p.read_bytes() for p in (self.folder / "submitted").rglob("*") if p.is_file()}


def cell(notebook, name):
    return next(each for each in notebook.cells if each.id == name)
