import re
from collections import Counter

import nbformat
import pytest

import malaria_teach as mt
from tests.examples import LESSONS, ROOT

SCORECARD = (ROOT / "book/scorecard.md").read_text(encoding="utf-8")
ROWS = {
    row[0]: row
    for row in (line[2:-2].split(" | ") for line in re.findall(r"(?m)^\| [A-Z]\d+ \|.*", SCORECARD))
}
PAPERS = {
    "W": ("wedajo", 8),
    "T": ("taftaf", 7),
    "R": ("rafiq", 15),
    "Z": ("zhou", 10),
    "A": ("ajmas", 11),
}
LESSON_OF_LABEL = {
    label: path
    for path in LESSONS
    for cell in nbformat.read(path, 4).cells
    for label in re.findall(r"(?m)^\(([\w-]+)\)=$", cell.source)
}


def test_every_claim_has_a_row_and_the_verdicts_are_counted_rightly():
    assert list(ROWS) == [
        f"{letter}{n + 1}" for letter, (_, count) in PAPERS.items() for n in range(count)
    ]
    stated = {
        verdict: int(n)
        for verdict, n in re.findall(r"(?m)^\| ([a-z]+) \| .* \| (\d+) \|$", SCORECARD)
    }
    assert Counter(re.match(r"\w+", row[3])[0] for row in ROWS.values()) == stated


@pytest.mark.parametrize("claim", ROWS)
def test_a_row_links_to_its_own_check_and_has_its_own_test(claim):
    paper, label = PAPERS[claim[0]][0], f"claim-{claim.lower()}"
    assert f"]({label})" in ROWS[claim][4]
    assert LESSON_OF_LABEL[label].parent.name == paper
    assert f"def test_{claim}_" in (ROOT / f"tests/papers/test_{paper}.py").read_text(
        encoding="utf-8"
    )


def test_every_link_names_the_lesson_that_it_leads_to():
    links = re.findall(r"\[lesson (\d+)\]\(([\w-]+)\)", SCORECARD)
    assert len(links) > len(ROWS)
    assert [(int(LESSON_OF_LABEL[label].name[:2]), label) for _, label in links] == [
        (int(n), label) for n, label in links
    ]


def test_the_side_by_side_page_has_the_librarys_values():
    page = (ROOT / "book/models.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| (\w+)(, coupled)? \| `(\w+)` \| ([\d.]+) \|", page)
    assert len(rows) == 10
    for paper, coupled, name, shown in rows:
        model = getattr(mt.papers, paper).model(name, **{"coupled": True} if coupled else {})
        assert f"{mt.r0(model):.3f}" == shown
