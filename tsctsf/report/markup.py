"""Small pieces of HTML. Every argument that is not called `markup` is text, and stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from tsctsf.base.text import printable


def text(value: object) -> str:
    return escape(printable(str(value)))


def lines(content: Iterable[str], classes: str = "") -> str:
    joined = "\n".join(map(text, content))
    return f'<pre class="explanation {classes}">{joined}</pre>' if joined else ""


def note(content: str) -> str:
    return f'<p class="soft">{text(content)}</p>'


def section(heading: str, *markup: str) -> str:
    """Nothing, if there is nothing below the heading."""
    return f"<section><h2>{text(heading)}</h2>{''.join(markup)}</section>\n" if any(markup) else ""


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f'<th scope="col">{text(each)}</th>' for each in headings)
    body = "".join(f"<tr>{''.join(f'<td>{text(c)}</td>' for c in row)}</tr>\n" for row in rows)
    return f'<div class="wide"><table><tr>{head}</tr>\n{body}</table></div>' if body else ""


def card(
    title: str,
    *markup: str,
    badge: tuple[str, str] | None = None,
    remark: str = "",
    is_open: bool = True,
) -> str:
    """A box that folds. `badge` has a class of the style sheet, and a word."""
    label = f'<span class="badge {badge[0]}">{text(badge[1])}</span>' if badge else ""
    return (
        f'<details class="scenario"{" open" if is_open else ""}><summary>{label}'
        f"<strong>{text(title)}</strong><code>{text(remark)}</code></summary>"
        f"{''.join(markup)}</details>\n"
    )
