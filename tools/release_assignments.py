"""Write the students' copies of the assignments, with nbgrader, from their sources.

Usage: python tools/release_assignments.py [FOLDER]   (by default, lessons/assignments)
"""

import sys
from pathlib import Path

from nbgrader.converters import GenerateAssignment
from nbgrader.coursedir import CourseDirectory
from traitlets.config import Config

ASSIGNMENTS = Path(__file__).resolve().parent.parent / "lessons/assignments"


def release(root: Path) -> None:
    course = CourseDirectory(root=str(root.resolve()), assignment_id="*")
    settings = Config({"SaveCells": {"enabled": False}})
    GenerateAssignment(course, config=settings, force=True, no_database=True).start()


if __name__ == "__main__":
    release(Path(sys.argv[1]) if sys.argv[1:] else ASSIGNMENTS)
