"""Copying the lessons to a learner's folder without ever overwriting their work.

The folder's record, ``.malaria-teach.json``, holds ``{"format": 1, "files": {path: sha256}}`` for
each file as we last wrote it. A file is replaced only if it still matches. With no usable record,
as after an interruption, whatever differs from today's lesson is taken to be the learner's.
"""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

RECORD = ".malaria-teach.json"
SOLUTIONS = "assignments/source"
_FORMAT = 1


@dataclass
class Report:
    """``outdated`` lists those of the ``kept`` whose lesson has changed since they were copied."""

    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)


def shipped_lessons() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "lessons" if (package / "lessons").is_dir() else package.parent / "lessons"


def copy_lessons(source: Path, folder: Path) -> Report:
    folder.mkdir(parents=True, exist_ok=True)
    record, report = _read_record(folder / RECORD), Report()
    for path in sorted(source.rglob("*")):
        relative = path.relative_to(source)
        if not path.is_file() or any(part.startswith((".", "__")) for part in relative.parts):
            continue
        if relative.is_relative_to(SOLUTIONS):
            continue
        name, target, lesson = relative.as_posix(), folder / relative, path.read_bytes()
        present = _digest(target.read_bytes()) if target.is_file() else None
        if not os.path.lexists(target):
            write_whole(target, lesson)
            report.added.append(name)
        elif present == _digest(lesson):
            pass
        elif present and present == record.get(name) and not target.is_symlink():
            write_whole(target, lesson)
            report.updated.append(name)
        else:
            report.kept.append(name)
            if record.get(name, _digest(lesson)) != _digest(lesson):
                report.outdated.append(name)
            continue
        if record.get(name) != _digest(lesson):
            record[name] = _digest(lesson)
            text = json.dumps({"format": _FORMAT, "files": record}, indent=1)
            write_whole(folder / RECORD, text.encode())
    return report


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_record(path: Path) -> dict[str, str]:
    try:
        stored = json.loads(path.read_bytes())
        is_newer, files = stored["format"] > _FORMAT, dict(stored["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if is_newer:
        raise OSError(f"a newer malaria-teach set up {path.parent}; upgrade before copying to it")
    return files


def write_whole(target: Path, content: bytes, mode: int = 0o666) -> None:
    """Write beside the target and rename, so that an interruption leaves no half a notebook."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.partial")
    try:
        with open(partial, "wb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
