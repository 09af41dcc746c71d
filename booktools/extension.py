"""A Sphinx extension with the few things that this book needs and Jupyter Book lacks."""

import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from booktools.notebooks import REPORTS
from booktools.typeset import Typeset


def read_reports_last(app: Sphinx, env: Any, names: list[str]) -> None:
    """Let a plain ``jupyter-book build .`` reach the scorecard after the checks."""
    names.sort(key=lambda name: Path(f"{name}.md") in REPORTS)


def add_plotly(app: Sphinx, page: str, template: str, context: dict, tree: Any) -> None:
    """Load Plotly, which is large, only where there are sliders."""
    if 'class="sliders"' in context.get("body", ""):
        static = Path(app.outdir, "_static")
        static.mkdir(exist_ok=True)
        shutil.copy(str(files("plotly") / "package_data" / "plotly.min.js"), static)
        app.add_js_file("plotly.min.js", loading_method="defer")
        app.add_js_file("sliders.js", loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the hooks."""
    app.connect("env-before-read-docs", read_reports_last)
    app.connect("html-page-context", add_plotly)
    app.add_post_transform(Typeset)
    return {"parallel_read_safe": True}
