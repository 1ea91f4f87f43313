"""Putting a submission's cells back as they were released, in nbgrader's copy of it."""

import copy

from nbformat import NotebookNode


class Unmarkable(Exception):
    pass


def grade_id(cell: NotebookNode) -> str | None:
    marks = cell.metadata.get("nbgrader")
    name = marks.get("grade_id") if isinstance(marks, dict) else None
    return name if isinstance(name, str) else None


def restore(
    submitted: list[NotebookNode], released: list[NotebookNode]
) -> tuple[list[NotebookNode], list[str]]:
    """The cells to mark, and notes for the instructor.

    Each released cell appears once, with its released metadata, and only answers keep their text.
    Cells that the student added stay where they were.
    """
    originals = {name: cell for cell in released if (name := grade_id(cell))}
    names = [_name(cell, originals) for cell in submitted]
    if not any(names):
        raise Unmarkable(
            "it has none of this assignment's cells. It may be another notebook, or pasted into a "
            "new one. Ask for the right file, or mark it by hand"
        )
    cells, notes = [], []
    chosen = {name: _best_copy(name, names, submitted, originals[name]) for name in names if name}
    for index, (name, cell) in enumerate(zip(names, submitted, strict=True)):
        if name and index == chosen[name]:
            cells.append(_as_released(cell, originals[name]))
            if not _is_answer(originals[name]) and cell.source != originals[name].source:
                notes.append(f"cell {name} was edited, and was marked as released")
            continue
        if name:
            notes.append(f"cell {name} was duplicated, and was marked once")
        if not name or _is_answer(originals[name]):
            cells.append(NotebookNode({**cell, "metadata": NotebookNode()}))
    following = len(cells)
    for name in reversed(originals):
        if name in chosen:
            following = [grade_id(cell) for cell in cells].index(name)
            continue
        # Just before the next released cell, so that a test follows any answer typed nearby.
        cells.insert(following, _placeholder(originals[name]))
        notes.append(f"cell {name} was deleted, and was put back")
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    return cells, list(dict.fromkeys(notes))


def _name(cell: NotebookNode, originals: dict[str, NotebookNode]) -> str | None:
    """Some editors drop a cell's metadata, but keep its id."""
    by_id = (name for name, original in originals.items() if original.id == cell.get("id"))
    return grade_id(cell) if grade_id(cell) in originals else next(by_id, None)


def _is_answer(original: NotebookNode) -> bool:
    return bool(original.metadata.nbgrader.solution)


def _best_copy(
    name: str, names: list[str | None], submitted: list[NotebookNode], original: NotebookNode
) -> int:
    """The last copy, or of an answer the last that was filled in."""
    copies = [index for index, each in enumerate(names) if each == name]
    filled = [i for i in copies if _is_answer(original) and submitted[i].source != original.source]
    return (filled or copies)[-1]


def _as_released(cell: NotebookNode, original: NotebookNode) -> NotebookNode:
    restored = copy.deepcopy(original)
    if _is_answer(original):
        restored.source = cell.source
        if "attachments" in cell and original.cell_type == "markdown":
            restored.attachments = cell.attachments
    return restored


def _placeholder(original: NotebookNode) -> NotebookNode:
    cell = copy.deepcopy(original)
    if _is_answer(original):
        # Unlike the released text, this does not earn an automatic zero.
        cell.source = "# This answer's cell was deleted. Look for the answer in a cell nearby."
    return cell
