import hashlib
import json
from pathlib import Path

import pytest

from malaria_teach.course import cli, workspace
from malaria_teach.course.workspace import RECORD, copy_lessons


@pytest.fixture
def course(tmp_path):
    source = tmp_path / "course"
    (source / "part" / ".ipynb_checkpoints").mkdir(parents=True)
    for name in ("a.ipynb", "part/b.ipynb", "part/.ipynb_checkpoints/b.ipynb"):
        (source / name).write_text("first edition")
    return source, tmp_path / "my folder"


def upgrade(source):
    for name in ("a.ipynb", "part/b.ipynb"):
        (source / name).write_text("second edition")


def test_an_upgrade_replaces_only_what_the_learner_left_alone(course):
    source, folder = course
    assert copy_lessons(source, folder).added == ["a.ipynb", "part/b.ipynb"]
    (folder / "a.ipynb").write_text("my work")
    assert copy_lessons(source, folder).outdated == []
    upgrade(source)
    report = copy_lessons(source, folder)
    assert (report.updated, report.kept, report.outdated) == (
        ["part/b.ipynb"],
        ["a.ipynb"],
        ["a.ipynb"],
    )
    assert copy_lessons(source, folder).kept == ["a.ipynb"]
    assert (folder / "a.ipynb").read_text() == "my work"
    assert (folder / "part/b.ipynb").read_text() == "second edition"


@pytest.mark.parametrize("writes_allowed", range(4))
@pytest.mark.parametrize("is_upgrade", [False, True])
def test_an_interrupted_copy_loses_nothing(course, monkeypatch, writes_allowed, is_upgrade):
    source, folder = course
    if is_upgrade:
        copy_lessons(source, folder)
        upgrade(source)
    remaining = iter(range(writes_allowed))

    def sync(_):
        if next(remaining, None) is None:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(workspace.os, "fsync", sync)
        with pytest.raises(KeyboardInterrupt):
            copy_lessons(source, folder)
    (folder / "a.ipynb").write_text("my work")
    assert copy_lessons(source, folder).kept == ["a.ipynb"]
    assert (folder / "a.ipynb").read_text() == "my work"
    assert (folder / "part/b.ipynb").read_text() == (source / "part/b.ipynb").read_text()
    assert not list(folder.rglob("*.partial"))


@pytest.mark.parametrize("record", ["", "[]", '{"format": 1, "files": 3}', '{"format": "x"}'])
def test_with_a_damaged_record_whatever_differs_is_kept(course, record):
    source, folder = course
    copy_lessons(source, folder)
    (folder / RECORD).write_text(record)
    upgrade(source)
    assert copy_lessons(source, folder).kept == ["a.ipynb", "part/b.ipynb"]


def test_a_record_in_format_1_is_understood_and_a_later_one_is_left_alone(course):
    source, folder = course
    folder.mkdir()
    (folder / "a.ipynb").write_text("old")
    files = {"a.ipynb": hashlib.sha256(b"old").hexdigest()}
    (folder / RECORD).write_text(json.dumps({"format": 1, "files": files}))
    assert copy_lessons(source, folder).updated == ["a.ipynb"]
    (folder / RECORD).write_text(json.dumps({"format": 2, "files": {}}))
    with pytest.raises(OSError, match="newer"):
        copy_lessons(source, folder)


def test_the_command_says_what_it_kept(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["copy"]) == 0
    Path(cli.DEFAULT_FOLDER, cli.FIRST_LESSON).write_text("my work")
    assert cli.main(["copy"]) == 0
    assert f"Kept your {cli.FIRST_LESSON}" in capsys.readouterr().out


def test_the_command_refuses_a_file_for_a_folder(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert cli.main(["copy", str(tmp_path / "notes")]) == 1
    assert "not a folder" in capsys.readouterr().err


def test_options_reach_jupyterlab_and_override_ours(tmp_path, monkeypatch):
    launched = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", launched.append)
    cli.main(["lab", "--port", "9000"])
    cli.main(["lab", str(tmp_path / "other"), "--ServerApp.ip=localhost"])
    assert launched[0][0] == "--ip=127.0.0.1"
    assert launched[0][-2:] == ["--port", "9000"]
    assert f"--ServerApp.root_dir={tmp_path / cli.DEFAULT_FOLDER}" in launched[0]
    assert "--ip=127.0.0.1" not in launched[1]
