"""The page around the sections, with its style and its script inside."""

import base64
import hashlib
import re
from collections.abc import Iterable
from importlib.resources import files

from tsctsf.report.markup import text
from tsctsf.report.traffic import CHART_ATTRIBUTE
from tsctsf.version import __version__

_STYLE_SHEETS = (
    "console/theme.css",
    "console/ladder.css",
    "console/chart.css",
    "report/report.css",
)
_MODULES = ("console/dom.js", "console/words.js", "console/chart.js", "report/report.js")
_IMPORT_OR_EXPORT = re.compile(r"^import .*$|^export ", re.MULTILINE)


def page(heading: str, verdict: str, sections: Iterable[str]) -> str:
    body, style = "".join(sections), _joined(_STYLE_SHEETS)
    policy, script = f"default-src 'none'; style-src '{_digest(style)}'", ""
    if f'<div class="plot" {CHART_ATTRIBUTE}=' in body:
        # As one module. The charts need nothing of what the console knows about each API.
        code = "const DECLARED = {};\n" + _IMPORT_OR_EXPORT.sub("", _joined(_MODULES))
        policy += f"; script-src '{_digest(code)}'"
        script = f'<script type="module">{code}</script>'
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>tsctsf: {text(verdict)}</title><style>{style}</style></head><body><main>"
        f"<h1>{text(heading)}</h1><p>{text(verdict)}</p>\n{body}"
        f"<footer>tsctsf {__version__}. Each message has the simulator's time, and below that the"
        f" real seconds since the simulator started.</footer></main>{script}</body></html>\n"
    )


def _joined(names: Iterable[str]) -> str:
    return "".join(files("tsctsf").joinpath(name).read_text("utf-8") for name in names)


def _digest(content: str) -> str:
    return f"sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}"
