import re

import nbformat
import pytest

from tests.examples import LESSONS, ROOT

pytestmark = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def prose(path):
    return "\n".join(cell.source for cell in cells(path, "markdown"))


def test_outputs_are_stored_exactly_where_nbval_checks_them(path):
    code = cells(path, "code")
    checked = ["nbval-check-output" in cell.metadata.get("tags", []) for cell in code]
    assert any(checked)
    assert [bool(cell.outputs and cell.execution_count) for cell in code] == checked, "make tidy"


def test_code_folded_in_the_book_is_folded_in_jupyterlab(path):
    for cell in cells(path, "code"):
        folded = not {"hide-cell", "hide-input"}.isdisjoint(cell.metadata.get("tags", []))
        assert cell.metadata.get("jupyter", {}).get("source_hidden", False) == folded


def test_three_or_more_exercises_each_have_a_folded_solution(path):
    exercises = re.findall(r"\{exercise\}.*\n:label: (\S+)", prose(path))
    assert len(exercises) >= 3
    assert re.findall(r"\{solution\} (\S+)\n:class: dropdown", prose(path)) == exercises


def test_each_explorer_has_predict_try_and_explain(path):
    explorers = sum("mt.explore(" in cell.source for cell in cells(path, "code"))
    assert explorers >= 1
    assert [prose(path).count(f"**{w}") for w in ("Predict", "Try", "Explain")] == [explorers] * 3


def test_it_is_in_the_book_and_links_only_to_lessons_that_exist(path):
    name, title = path.relative_to(ROOT).with_suffix("").as_posix(), prose(path).splitlines()[0][2:]
    entry = f'{name}\n        title: "{int(path.name[:2])}. {title}"'
    assert entry in (ROOT / "_toc.yml").read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https://|#)([^)#]+)", prose(path)):
        assert (path.parent / target).resolve() in LESSONS
