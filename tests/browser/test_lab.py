"""The first lesson in a real JupyterLab, started as a learner starts it."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow
PATIENCE = 120_000


@pytest.fixture
def lab(tmp_path):
    """The address that `malaria-teach lab` prints."""
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(tmp_path / name) for name in private}
    command = [Path(sys.executable).with_name("malaria-teach"), "lab", tmp_path / "lessons"]
    options = ["--no-browser", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    options.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
    log = tmp_path / "log"
    with log.open("w") as output:
        server = subprocess.Popen(command + options, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not (found := re.search(r"http://127\.0\.0\.1:\S+token=\w+\s", log.read_text())):
            assert server.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield found[0].strip()
    finally:
        server.terminate()
        server.wait(30)


def test_a_slider_changes_the_picture_in_the_first_lesson(browser, lab):
    page = browser.new_page(viewport={"width": 1300, "height": 1400})
    page.set_default_timeout(PATIENCE)
    without_token = re.match(r"http://[^/]+", lab)[0] + "/api/contents"
    assert page.request.get(without_token).status == 403

    page.goto(lab)
    expect(page.get_by_role("heading", name="How many mosquitoes")).to_be_visible(timeout=PATIENCE)
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-item[data-command='runmenu:run-all']").click()
    page.wait_for_function("() => /largest population/.test(document.body.textContent)")
    explorer = page.locator(".mt-live").first
    picture = explorer.locator("img")
    expect(picture).to_have_attribute("alt", re.compile("R₀ = 3.00"), timeout=PATIENCE)
    before = picture.get_attribute("src")

    explorer.get_by_role("slider").press("Home")
    expect(picture).to_have_attribute("alt", re.compile("R₀ = 0.00"), timeout=PATIENCE)
    assert picture.get_attribute("src") != before
    explorer.get_by_role("button", name="Reset").click()
    expect(picture).to_have_attribute("src", before, timeout=PATIENCE)
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
