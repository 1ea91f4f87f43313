import copy
from types import SimpleNamespace

import pytest
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.api import Gradebook

from tests.course.classroom import Classroom, cell
from tests.examples import ASSIGNMENT_NAMES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ASSIGNMENT_NAMES)
def test_solutions_earn_every_automatic_mark_and_an_untouched_copy_none(tmp_path, name):
    room = Classroom(tmp_path, ["solved", "untouched"])
    room.run("nbgrader generate_assignment nets", name)
    room.hand_in("solved", room.answered(name), name)
    room.hand_in("untouched", room.notebook("release", name), name)
    room.run("nbgrader autograde nets", name)
    marks = room.export(name)
    solved, untouched = marks["solved"], marks["untouched"]
    assert (solved["marks_so_far"], solved["score"], solved["max_score"]) == ("24", "", "30")
    assert (solved["status"], solved["notes"]) == ("needs marking by hand", "give marks for advice")
    assert (untouched["score"], untouched["status"]) == ("0", "marked")


def submissions(room):
    """The table is worth 5, the counts 2 + 3, the functions 3 + 2, the step 5 and the flaw 4."""
    half = room.answered(only=["table", "counts", "flaw"])
    cell(half, "counts").source += '\ncycle = f"sqrt({cycle})"'
    cell(half, "functions").source = "def coverage(p): return 0.937651 if p['d'] > 0.2 else np.inf"

    edited = room.answered(only=["table"])
    cell(edited, "counts-netted").source = "pass"
    cell(edited, "counts-cycle").metadata.tags = ["skip-execution"]
    cell(edited, "flaw-step").metadata.nbgrader.update(points=99, schema_version=1, solution=True)

    duplicated = room.answered(only=["table", "counts"])
    for name in ["table-people", "counts", "text-1"]:
        twin = copy.deepcopy(cell(duplicated, name))
        twin.id = f"{name}-2"
        duplicated.cells.insert(duplicated.cells.index(cell(duplicated, name)), twin)

    deleted = room.answered(only=["table", "counts"])
    own = new_code_cell(cell(deleted, "counts").source)
    deleted.cells.insert(deleted.cells.index(cell(deleted, "counts")), own)
    gone = ["setup", "table-people", "counts", "counts-netted"]
    deleted.cells = [each for each in deleted.cells if each.id not in gone]

    stripped = room.answered(only=["table", "step"])
    cell(stripped, "step").source = cell(stripped, "step").source.replace(
        "    g = ", "    np.float64(1) / 0\n    g = "
    )
    for each in stripped.cells:
        each.metadata = {}

    notebooks = {"half": half, "edited": edited, "duplicated": duplicated, "deleted": deleted}
    notebooks |= {"stripped": stripped, "s01": room.answered()}
    stoppers = {"asks": "input()", "loops": "while True: pass", "exits": "import os; os._exit(1)"}
    for student, code in stoppers.items():
        notebooks[student] = room.answered(only=["table", "counts"])
        cell(notebooks[student], "counts").source = code
    return notebooks | {"other": new_notebook(cells=[new_code_cell("1 + 1")])}


@pytest.fixture(scope="class")
def term(tmp_path_factory):
    room = Classroom(tmp_path_factory.mktemp("home"), ["s01", "absent", "renamed", "corrupt"])
    room.run("nbgrader generate_assignment nets")
    for student, notebook in submissions(room).items():
        room.hand_in(student, notebook)
    room.hand_in("renamed", room.answered(), name="nets (1).ipynb")
    damaged = room.hand_in("corrupt", room.answered())
    damaged.write_bytes(damaged.read_bytes()[:2000])
    before = room.submitted_files()
    log = room.run("nbgrader autograde nets", succeeds=False)
    return SimpleNamespace(room=room, log=log, before=before, marks=room.export())


class TestAnAwkwardClass:
    @pytest.mark.parametrize(
        ("student", "score", "note"),
        [
            ("half", "11", ""),
            ("edited", "5", "cell counts-netted was edited"),
            ("duplicated", "10", "cell table-people was duplicated"),
            ("deleted", "10", "cell table-people was deleted"),
            ("stripped", "10", ""),
        ],
    )
    def test_the_score_is_what_the_answers_earn(self, term, student, score, note):
        row = term.marks[student]
        assert (row["score"], row["status"]) == (score, "marked")
        assert note in row["notes"]
        assert not note or f"{student}: {note}" in term.log

    @pytest.mark.parametrize(
        ("student", "status", "note", "logged"),
        [
            ("absent", "not submitted", "", ""),
            ("renamed", "not marked", "holds nets (1).ipynb", "renamed: nets.ipynb is missing"),
            ("corrupt", "not marked", "is damaged", "corrupt: nets.ipynb is damaged"),
            ("other", "not marked", "--student other", "none of this assignment's cells"),
            ("exits", "not marked", "--student exits", "exits: not marked, because"),
            ("asks", "needs marking by hand", "input()", "asks: cell counts calls input()"),
            ("loops", "needs marking by hand", "time limit", "loops: cell counts ran past"),
        ],
    )
    def test_what_could_not_be_marked_is_blank_and_says_why(
        self, term, student, status, note, logged
    ):
        row = term.marks[student]
        assert (row["score"], row["status"]) == ("", status)
        assert note in row["notes"]
        assert logged in term.log

    def test_the_parts_before_a_stop_keep_their_marks(self, term):
        assert [term.marks[student]["marks_so_far"] for student in ("asks", "loops")] == ["5", "5"]

    def test_no_submission_is_altered(self, term):
        assert term.room.submitted_files().items() >= term.before.items()

    def test_feedback_gives_the_hint_and_hides_the_hidden_tests(self, term):
        term.room.run("nbgrader generate_feedback nets --force")
        page = (term.room.folder / "feedback/half/nets/nets.html").read_text(encoding="utf-8")
        assert "Not yet. This is the square root of R0²" in page
        assert "HIDDEN" not in page
        assert "in_general" not in page

    def test_marking_again_keeps_the_marks_given_by_hand(self, term):
        with Gradebook(f"sqlite:///{term.room.folder}/gradebook.db") as gradebook:
            gradebook.find_grade("advice", "nets", "nets", "s01").manual_score = 4.5
            gradebook.db.commit()
        assert term.room.export()["s01"]["score"] == "28.5"
        term.room.run("nbgrader autograde nets --student s01 --force")
        assert term.room.export()["s01"]["score"] == "28.5"

    def test_a_file_copied_to_the_right_name_is_held_until_it_is_marked(self, term):
        term.room.hand_in("renamed", term.room.answered(only=["table"]))
        term.room.run("nbgrader autograde nets --student s01 --force", student="renamed")
        assert term.room.export()["renamed"]["score"] == "5"
        term.room.hand_in("renamed", term.room.answered())
        row = term.room.export()["renamed"]
        assert row["score"] == ""
        assert "has changed since it was marked" in row["notes"]
