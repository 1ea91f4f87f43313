"""Settings for nbgrader, so that one odd submission affects nobody else and is never a quiet zero.

A course's ``nbgrader_config.py`` calls `configure`. A marked notebook carries
``metadata["malaria_teach"] = {"format": 1, "sha256": of the submitted file, "notes": [text]}``.
"""

import logging
from pathlib import Path
from typing import Any

import nbformat
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbgrader import preprocessors as steps
from nbgrader.api import Gradebook
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import has_failed, is_grade, is_solution
from traitlets import List
from traitlets.config import Config

from .export import RECORD, MarksCsv, digest, problem_with_files
from .restoring import Unmarkable, grade_id, restore

Processed = tuple[NotebookNode, dict[str, Any]]

_STOPS = {
    "StdinNotImplementedError": "calls input(), which nobody answers during marking",
    "CellTimeoutError": "ran past the time limit, as an endless loop does",
    "KeyboardInterrupt": "ran past the time limit, as an endless loop does",
}


def configure(config: Config, root: str | Path) -> None:
    """Set nbgrader up for the course in the folder ``root``."""
    config.CourseDirectory.root = str(root)
    config.Autograde.sanitize_preprocessors = [
        steps.ClearOutput,
        RestoreCells,
        steps.OverwriteKernelspec,
        steps.OverwriteCells,
        steps.CheckCellMetadata,
    ]
    config.Autograde.autograde_preprocessors = [
        Execute,
        steps.LimitOutput,
        steps.SaveAutoGrades,
        HoldStoppedTests,
        steps.AssignLatePenalties,
        steps.CheckCellMetadata,
    ]
    config.Autograde.pre_convert_hook = _report_files
    config.GenerateFeedback.preprocessors = [
        steps.GetGrades,
        HideTests,
        "nbconvert.preprocessors.CSSHTMLHeaderPreprocessor",
    ]
    config.ExportApp.plugin_class = MarksCsv


def _report_files(assignment: str, student: str, notebooks: list[str]) -> None:
    """Say what is wrong with a submission's files before nbgrader fails on them."""
    folder = Path(notebooks[0]).parent
    expected = [path.name for path in Path("release", folder.name).glob("*.ipynb")]
    if problem := problem_with_files(folder, expected):
        logging.getLogger("AutogradeApp").error("%s: %s", folder.parent.name, problem)


def _note(step: Any, notebook: NotebookNode, resources: dict[str, Any], text: str) -> None:
    step.log.warning("%s: %s", resources["nbgrader"]["student"], text)
    notebook.metadata[RECORD]["notes"].append(text)


class RestoreCells(steps.NbGraderPreprocessor):  # type: ignore[misc]
    """In place of DeduplicateIds, which leaves metadata that stops the whole class's marking."""

    def preprocess(self, nb: NotebookNode, resources: dict[str, Any]) -> Processed:
        which, course = resources["nbgrader"], CourseDirectory(config=self.config)
        name = f"{which['notebook']}.ipynb"
        release = course.format_path(course.release_directory, ".", which["assignment"])
        if not Path(release, name).is_file():
            raise Unmarkable(f"{Path(release, name)} is missing. Run nbgrader generate_assignment")
        released = nbformat.read(Path(release, name), as_version=4)
        try:
            cells, notes = restore(nb.cells, released.cells)
        except Unmarkable as error:
            raise Unmarkable(f"{which['student']}: {name} was not marked: {error}.") from None
        released.cells = cells
        submitted = Path(resources["metadata"]["path"], name)
        released.metadata[RECORD] = {"format": 1, "sha256": digest(submitted), "notes": []}
        for text in notes:
            _note(self, released, resources, text)
        return released, resources


class Execute(steps.Execute):  # type: ignore[misc]
    def preprocess(self, nb: NotebookNode, resources: dict[str, Any]) -> Processed:
        try:
            nb, resources = super().preprocess(nb, resources)
        except (DeadKernelError, CellTimeoutError):
            raise Unmarkable(
                f"{resources['nbgrader']['student']}: not marked, because the notebook ended "
                "Python or could not be interrupted. Look for exit(), a huge array or an endless "
                "loop, and ask for a mended file."
            ) from None
        for cell in nb.cells:
            for output in cell.get("outputs", []):
                # nbgrader fails a test that writes to stderr, as a harmless warning does.
                if output.get("name") == "stderr":
                    output.name = "stdout"
        return nb, resources


class HoldStoppedTests(steps.NbGraderPreprocessor):  # type: ignore[misc]
    """A test that fails after input() or a time-out may hide a right answer. A person decides."""

    def preprocess(self, nb: NotebookNode, resources: dict[str, Any]) -> Processed:
        which, stopped = resources["nbgrader"], False
        with Gradebook(which["db_url"]) as gradebook:
            for number, cell in enumerate(nb.cells, start=1):
                errors = [output.get("ename") for output in cell.get("outputs", [])]
                if cause := next((_STOPS[name] for name in errors if name in _STOPS), None):
                    stopped = True
                    _note(self, nb, resources, f"cell {grade_id(cell) or number} {cause}")
                if stopped and is_grade(cell) and not is_solution(cell) and has_failed(cell):
                    grade = gradebook.find_grade(
                        grade_id(cell), which["notebook"], which["assignment"], which["student"]
                    )
                    grade.needs_manual_grade = True
            gradebook.db.commit()
        return nb, resources


class HideTests(steps.ClearHiddenTests):  # type: ignore[misc]
    """For feedback. A traceback would quote the hidden lines, so only its message is kept."""

    # nbgrader hands this setting to every step of the feedback, and warns if one lacks it.
    display_data_priority: "List[str]" = List().tag(config=True)

    def preprocess(self, nb: NotebookNode, resources: dict[str, Any]) -> Processed:
        for cell in filter(is_grade, nb.cells):
            for output in cell.get("outputs", []):
                if output.output_type == "error":
                    output.traceback = output.traceback[-1:]
        processed: Processed = super().preprocess(nb, resources)
        return processed
