import pytest
from jupyter_server.auth.security import passwd_check
from nbgrader.api import Gradebook

from malaria_teach.course.cli import main
from malaria_teach.course.instructor import HANDOUT, HASHES, read_pairs
from malaria_teach.course.roster import RosterError, read_roster
from tests.examples import ASSIGNMENT_NAMES

ROSTER = 'id,first_name,last_name\ns01,Élève,"One, Jr"\n007,,Two\n'
STUDENTS = [
    {"id": "s01", "first_name": "Élève", "last_name": "One, Jr"},
    {"id": "007", "last_name": "Two"},
]


@pytest.fixture
def roster(tmp_path):
    (tmp_path / "roster.csv").write_text(ROSTER, encoding="utf-8")
    return tmp_path / "roster.csv"


@pytest.mark.parametrize(
    "content",
    [
        ROSTER.encode("utf-8-sig"),
        ROSTER.encode("utf-16"),
        ROSTER.replace("\n", "\r\n").encode(),
        ROSTER.replace("\n", "\r").encode(),
        "Class\n\nStudent ID;First name;Surname;Year\n S01 ;Élève;One, Jr;2\n;;\n007;;Two".encode(),
        "id\tfirst_name\tlast_name\ns01\tÉlève\tOne, Jr\n007\t\tTwo\n".encode(),
    ],
)
def test_a_roster_reads_the_same_however_it_was_saved(roster, content):
    roster.write_bytes(content)
    assert read_roster(roster) == STUDENTS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ROSTER.encode("cp1252"), "CSV UTF-8"),
        (b"name,email\na,b\n", "no column headed id"),
        (b"id\n", "no students"),
        (b"id\ns01\nS01\n", "line 3: the id s01 is there twice"),
        (b"id\n../other\n", "line 2: '../other' cannot be an id"),
        (b"id,last_name\n,One\n", "line 2: '' cannot be an id"),
        (b"id,last_name\ns01,One, Jr\n", "more cells than headings"),
        (b'id,last_name\ns01,"One\ns02,Two\n', "line 3"),
        (b"id,username\n1,a\n", "two columns"),
    ],
)
def test_a_bad_roster_is_refused_with_the_cause(roster, content, words):
    roster.write_bytes(content)
    with pytest.raises(RosterError, match=words):
        read_roster(roster)


def test_a_bad_roster_sets_up_nothing(tmp_path, capsys):
    assert main(["course", str(tmp_path / "class"), "--roster", str(tmp_path / "none.csv")]) == 1
    assert "none.csv" in capsys.readouterr().err
    assert not (tmp_path / "class").exists()


def test_setting_up_again_keeps_the_instructors_changes_and_adds_students(tmp_path, roster):
    course = tmp_path / "class"
    assert main(["course", str(course), "--roster", str(roster)]) == 0
    assert sorted(path.stem for path in course.glob("source/*/*.ipynb")) == ASSIGNMENT_NAMES
    changed = [course / "nbgrader_config.py", course / "source/nets/nets.ipynb"]
    for path in changed:
        path.write_text("mine")
    roster.write_text("id\ns01\nlate\n")
    assert main(["course", str(course), "--roster", str(roster)]) == 0
    assert [path.read_text() for path in changed] == ["mine", "mine"]
    with Gradebook(f"sqlite:///{course}/gradebook.db") as gradebook:
        names = {student.id: student.first_name for student in gradebook.students}
    assert names == {"s01": "Élève", "007": None, "late": None}


def test_each_student_gets_a_private_password_once(tmp_path, roster):
    hub = tmp_path / "hub"
    assert main(["hub", str(hub), "--roster", str(roster)]) == 0
    passwords, hashes = read_pairs(hub / HANDOUT), read_pairs(hub / HASHES)
    assert passwd_check(hashes["s01"], passwords["s01"])
    assert not passwd_check(hashes["s01"], passwords["007"])
    assert passwords["s01"] not in (hub / HASHES).read_text()
    assert [(hub / name).stat().st_mode & 0o077 for name in (HANDOUT, HASHES)] == [0, 0]

    (hub / HANDOUT).unlink()
    roster.write_text("id\ns01\nlate\n")
    assert main(["hub", str(hub), "--roster", str(roster)]) == 0
    assert list(read_pairs(hub / HANDOUT)) == ["late"]
    assert read_pairs(hub / HASHES).items() > hashes.items()


def test_learners_get_the_students_copies_and_no_solutions(tmp_path):
    assert main(["copy", str(tmp_path)]) == 0
    copied = {path.parent.parent.name for path in tmp_path.glob("assignments/*/*/*.ipynb")}
    assert copied == {"release"}
