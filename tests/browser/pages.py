"""The built book's pages. Run `make book` first."""

import re

from tests.examples import ROOT

HTML = ROOT / "_build/html"
PAGES = re.findall(r"(?m)(?:root|file): (\S+)$", (ROOT / "_toc.yml").read_text(encoding="utf-8"))


def address(name):
    return (HTML / f"{name}.html").as_uri()
