"""Move every control of every lesson's explorers to both ends. nbval never fires a callback."""

import re
import warnings

import ipywidgets as widgets
import matplotlib.pyplot as plt
import nbformat
import pytest

import malaria_teach as mt
from tests.examples import LESSONS

pytestmark = pytest.mark.slow


def ends(control):
    if isinstance(control, widgets.Dropdown):
        return [value for _, value in control.options]
    if isinstance(control, widgets.FloatLogSlider):
        return [control.base**control.min, control.base**control.max]
    return [control.min, control.max]


def picture(view):
    assert "mt-error" not in view.value, view.value
    return re.search(r'src="([^"]+)"', view.value)[1]


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_every_control_changes_its_picture(path, monkeypatch):
    explorers, explore = [], mt.explore

    def recording(*arguments, **options):
        explorers.append(explore(*arguments, **options))
        return explorers[-1]

    monkeypatch.setattr(mt, "explore", recording)
    namespace = {"display": lambda *_: None}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for cell in nbformat.read(path, 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, namespace)
                plt.close("all")
        # Only now, as after "Run All": a later cell must not have redefined what an explorer uses.
        assert explorers
        for explorer in explorers:
            *controls, reset, view = explorer.widget.children
            first = picture(view)
            for control in controls:
                seen = set()
                for value in ends(control):
                    control.value = value
                    seen.add(picture(view))
                assert len(seen) == len(ends(control)), control.description
                reset.click()
                assert picture(view) == first, control.description
