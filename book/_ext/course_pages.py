"""A Sphinx extension: explorers' frames become files, and unused scripts are dropped."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

_INLINE_PICTURE = re.compile(r"data:image/png;base64,([A-Za-z0-9+/=]+)")


def move_pictures_to_files(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """A page then loads only the frames that its reader asks for."""
    folder = Path(app.outdir, "_images")
    folder.mkdir(parents=True, exist_ok=True)

    def save(match: re.Match[str]) -> str:
        image = base64.b64decode(match[1])
        name = f"{hashlib.sha256(image).hexdigest()[:20]}.png"
        (folder / name).write_bytes(image)
        return str(context["pathto"](f"_images/{name}", 1))

    if "body" in context:
        context["body"] = _INLINE_PICTURE.sub(save, context["body"])


def drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Jupyter Book always loads sphinx-thebe. We do not use it, and its script throws."""
    for kind in ("script_files", "css_files"):
        context[kind] = [
            asset
            for asset in context.get(kind, [])
            if "thebe" not in f"{asset.filename} {asset.attributes.get('body', '')}".lower()
        ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.set_html_assets_policy("always")  # Sphinx does not see the mathematics in cell outputs.
    app.connect("html-page-context", move_pictures_to_files)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}
