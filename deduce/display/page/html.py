"""One HTML file that holds the page's styles, script and data, and may load nothing else."""

from __future__ import annotations

import hashlib
import json
from base64 import b64encode
from html import escape
from pathlib import Path
from string import Template
from typing import Any

_FOLDER = Path(__file__).parent
_SCRIPTS = ("elements", "run", "arcs", "chart", "layouts", "listings", "focus", "pane", "trees", "stepper")
_START = 'new Stepper().load(JSON.parse(byId("data").textContent));'


def _read(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def stepper_markup(title: str) -> str:
    """The controls, the chart and the trees. The playground has the same markup, style and script."""
    return Template(_read("stepper.html")).substitute(title=escape(title))


def stepper_style() -> str:
    return _read("page.css") + _read("chart.css")


def stepper_script() -> str:
    return "\n".join(['"use strict";', *(_read(f"{name}.js") for name in _SCRIPTS)])


def html_page(title: str, data: dict[str, Any]) -> str:
    style, script = stepper_style(), f"{stepper_script()}\n{_START}"
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    # With no `<` in the data, nothing in it can end its element.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    fields = {"title": escape(title), "policy": policy, "style": style, "script": script, "data": text}
    return Template(_read("page.html")).substitute(fields, stepper=stepper_markup(title))


def embedded(page: str) -> str:
    """The page in a frame of its own, folded away, for a notebook."""
    return (
        '<details><summary style="cursor:pointer">Step through the deduction</summary>'
        '<iframe title="The deduction" sandbox="allow-scripts" style="width:100%;height:48em;border:0" '
        f'srcdoc="{escape(page)}"></iframe></details>'
    )
