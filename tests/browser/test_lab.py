"""The first lesson, and a learner's own explorer, in a real JupyterLab."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser.lab import PATIENCE, run_all, running_lab
from tests.browser.questions import ask_about_bites
from tools.tidy_lessons import METADATA

pytestmark = pytest.mark.slow
expect.set_options(timeout=PATIENCE / 4)

OWN_EXPLORER = """\
import matplotlib.pyplot as plt
import malaria_teach as mt

def line(slope=1):
    plt.plot([0, slope if slope < 3 else slop])
    print("slope is", slope)
    plt.show()

mt.explore(line, {"slope": (0, 3)})"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def lab(folder):
    with running_lab(folder) as address:
        yield address


@pytest.fixture(scope="module")
def lesson(browser, lab):
    return run_all(browser, lab)


def cell_of(page, text):
    cell = page.locator(".jp-CodeCell", has_text=text).first
    cell.scroll_into_view_if_needed()
    return cell


def test_the_server_needs_its_token(browser, lab):
    without_token = re.match(r"http://[^/]+", lab)[0] + "/api/contents"
    assert browser.new_page().request.get(without_token).status == 403


def test_a_slider_changes_the_picture(lesson):
    explorer = lesson.locator(".mt-live").first
    picture = explorer.locator("img")
    expect(picture).to_have_attribute("alt", re.compile("R₀ = 3.00"))
    before = picture.get_attribute("src")

    slider = explorer.get_by_role("slider")
    start = slider.get_attribute("aria-valuenow")
    # On a busy machine JupyterLab may take the focus late, and the key is then lost.
    for _ in range(5):
        slider.press("Home")
        if slider.get_attribute("aria-valuenow") != start:
            break
        lesson.wait_for_timeout(1000)
    expect(picture).to_have_attribute("alt", re.compile("R₀ = 0.00"))
    assert picture.get_attribute("src") != before
    explorer.get_by_role("button", name="Reset").click()
    expect(picture).to_have_attribute("src", before)
    assert lesson.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0


def test_a_wrong_answer_gets_a_helpful_reply_and_the_right_one_is_accepted(lesson):
    cell_of(lesson, "How many bites does one villager")
    ask_about_bites(lesson)


def test_a_choice_works_by_keyboard(lesson):
    question = cell_of(lesson, "Malaria stops lasting")
    question.get_by_role("radio").first.focus()
    for key in ["Space", "ArrowDown", "ArrowDown", "Enter"]:
        lesson.keyboard.press(key)
    expect(question.get_by_role("status")).to_contain_text("Right.")


def test_a_starter_replies_to_the_readers_code(lesson):
    starter = cell_of(lesson, "Replace the dots with a formula")
    expect(starter.get_by_role("status")).to_contain_text("Not checked.")
    for bites, reply in [("0.3 * share", "Not yet."), ("0.3 * (1 - share)", "Right.")]:
        code = f"nets.check(lambda share: mt.r0(village.replace(a={bites})))"
        starter.get_by_role("textbox").fill(f"# Replace the dots with a formula\n{code}")
        lesson.keyboard.press("Control+Enter")
        expect(starter.get_by_role("status")).to_contain_text(reply)


def test_a_solution_stays_out_of_sight_after_run_all_until_it_is_opened(lesson):
    solution = cell_of(lesson, "critical M = 889")
    result = solution.locator(".jp-OutputArea-output")
    expect(result).to_be_hidden()
    solution.get_by_text("# Solution code").click()
    expect(result).to_be_visible()


def test_a_function_that_ends_with_show_gives_one_picture_and_names_its_fault(browser, lab, folder):
    cells = [nbformat.v4.new_code_cell(OWN_EXPLORER)]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata=METADATA)
    nbformat.write(notebook, folder / "lessons/own.ipynb")
    address = re.sub(r"/lab\S*\?", "/lab/workspaces/own/tree/own.ipynb?", lab)
    page = run_all(browser, address)
    output = page.locator(".jp-OutputArea").first
    expect(output).to_contain_text("slope is 1")
    before = output.locator("img").get_attribute("src")

    output.get_by_role("slider").press("ArrowRight")
    expect(output).to_contain_text("slope is 2")
    assert page.locator(".jp-OutputArea img").count() == 1
    assert output.locator("img").get_attribute("src") != before

    output.get_by_role("slider").press("End")
    expect(output.get_by_role("alert")).to_contain_text("fault in the code. NameError")
    expect(output.get_by_role("alert")).to_contain_text("Line 5, in line: plt.plot(")
