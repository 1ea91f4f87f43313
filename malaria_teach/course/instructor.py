"""Setting up an instructor's folders: an nbgrader course, and a hub's configuration."""

import csv
import importlib.util
import io
import os
import secrets
import sysconfig
from pathlib import Path

from .roster import Student
from .workspace import SOLUTIONS, Report, copy_lessons, shipped_lessons, write_whole

TEMPLATES = Path(__file__).parent / "templates"
HASHES, HANDOUT = "password_hashes.csv", "passwords_to_hand_out.csv"
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"


def set_up_course(folder: Path, students: list[Student]) -> Report:
    """Safe to run again: it keeps changed assignments, the configuration and all marks."""
    sources = shipped_lessons() / SOLUTIONS
    if not sources.is_dir():
        raise OSError(
            "this installation has no solutions. Clone the course, run `make install` there, and "
            "use its .venv/bin/malaria-teach"
        )
    if not importlib.util.find_spec("nbgrader"):
        raise OSError("nbgrader is not installed. In the clone, run: pip install -e '.[teach]'")
    from nbgrader.api import Gradebook

    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    report = copy_lessons(sources, folder / "source")
    _add_template("nbgrader_config.py", folder)
    (folder / "submitted").mkdir(exist_ok=True)
    # nbgrader runs alembic by name, which fails if the environment has not been activated.
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    with Gradebook(f"sqlite:///{folder / 'gradebook.db'}") as gradebook:
        for student in students:
            details = {key: value for key, value in student.items() if key != "id"}
            gradebook.update_or_create_student(student["id"], **details)
            (folder / "submitted" / student["id"]).mkdir(exist_ok=True)
    return report


def set_up_hub(folder: Path, students: list[Student]) -> list[str]:
    """Give a password to each student who has none, and return their ids."""
    from jupyter_server.auth.security import passwd

    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    _add_template("jupyterhub_config.py", folder)
    known = read_pairs(folder / HASHES)
    new = {student["id"]: _password() for student in students if student["id"] not in known}
    if new:
        # The handout comes first, so that no interruption leaves a password that nobody knows.
        _write_pairs(folder / HANDOUT, read_pairs(folder / HANDOUT) | new)
        _write_pairs(folder / HASHES, known | {name: passwd(word) for name, word in new.items()})
    return list(new)


def read_pairs(path: Path) -> dict[str, str]:
    lines = path.read_text(encoding="utf-8-sig").splitlines() if path.exists() else []
    rows = [row for row in csv.reader(lines) if any(row)]
    if any(len(row) != 2 for row in rows):
        raise OSError(f"{path} is damaged: each line should have an id, a comma and one value")
    return dict(rows)


def _write_pairs(path: Path, pairs: dict[str, str]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(pairs.items())
    write_whole(path, text.getvalue().encode(), mode=0o600)


def _password() -> str:
    return "-".join("".join(secrets.choice(_UNMISTAKABLE) for _ in range(4)) for _ in range(3))


def _add_template(name: str, folder: Path) -> None:
    if not (folder / name).exists():
        write_whole(folder / name, (TEMPLATES / name).read_bytes())
