"""Run nbgrader in this folder. Settings that you add at the end override the course's."""

from pathlib import Path

from malaria_teach.course.marking import configure

c = get_config()  # type: ignore[name-defined]  # noqa: F821
configure(c, Path(__file__).parent)

# Seconds allowed for one cell.
c.Execute.timeout = 30
