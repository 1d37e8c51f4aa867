"""YAML and JSON files, read against a type and with line numbers for every error."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from tsctsf.base.errors import UserError
from tsctsf.documents.annotations import member_type, members, options
from tsctsf.documents.json_body import MAX_NESTING
from tsctsf.documents.scalars import read_scalar
from tsctsf.documents.shape import child, find_flaws
from tsctsf.documents.spellings import respelled
from tsctsf.documents.text_file import read_text
from tsctsf.models.base import MAX_TEXT

MAX_FILE_BYTES = 2 * 2**20
MAX_VALUES = 200_000


_NULLS = ("", "~", "null", "Null", "NULL")
_JSON_ESCAPE = re.compile(r"(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})|\\.", re.IGNORECASE)
# Values whose colons or star YAML takes for its own: :memory:, ::, 2001:db8::/32, *.lab.example.
_NEEDS_QUOTES = re.compile(
    r"""^((?:[^"'#\n]|"[^"\n]*"|'[^'\n]*')*?(?:[-:] +|[\[,] *))"""
    r"(:memory:|[0-9A-Fa-f:]*::[0-9A-Fa-f:/]*|\*\.[\w.-]+)(?= *(?:[,\]}#]|$))",
    re.MULTILINE,
)
# What other tools would replace with a variable's value: ${NAME}, $NAME, %NAME% and {{ name }}.
_PLACEHOLDER = re.compile(r"\$\{[^}]+\}|^\$[A-Z_][A-Z0-9_]+$|^%[A-Z_][A-Z0-9_]+%$|\{\{.+\}\}")
_USE_VARIABLES = "to take a setting from the environment, use its TSCTSF_* variable"
_MOST_REMARKS = 20

_CORE_TAG = "tag:yaml.org,2002:"
# The tags that are implemented, with the text that each takes. The key's type still decides.
_SCALAR_TAGS = {
    "str": r"(?s:.*)",
    "timestamp": r"[0-9]{4}-.*",
    "int": r"[-+]?(?:0|[1-9][0-9_]*)",
    "float": r"[-+]?[0-9_.]+(?:[eE][-+]?[0-9]+)?",
    "bool": r"(?i:true|false|yes|no|on|off)",
    "null": "|".join(_NULLS),
    "merge": "<<",
}


class _Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]
    """Leaves a scalar's tag empty unless the file gives one."""

    DEFAULT_SCALAR_TAG = ""


class YamlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path, MAX_FILE_BYTES)
        if path.suffix.lower() == ".json":
            self.text = _JSON_ESCAPE.sub(_join_surrogates, self.text)
        self._lines: dict[str, int] = {}
        self._nodes: dict[str, yaml.Node] = {}
        self._values = 0
        # The type of each key that was left without a value, by pointer.
        self._empty: dict[str, Any] = {}
        self._placeholders: dict[str, None] = {}
        self._root = self._compose()

    def data(self, annotation: Any) -> Any:
        """Plain data, in which each scalar has the type and the spelling that its field needs."""
        self._values = 0
        data = self._root and self._build(self._root, annotation, "", 1)
        return {} if data is None else respelled(data, annotation)

    def data_at(self, pointer: str, annotation: Any) -> Any:
        """Read a part of `data` again, as a 3GPP body: typed, but not respelled."""
        self._values = 0
        return self._build(self._nodes[pointer], annotation, pointer, 1)

    def check(self, data: Any, model: Any, pointer: str = "", *, partial: bool = False) -> None:
        """Raise for the first thing wrong with the data found at `pointer`.

        A patch or an expectation is `partial`: it may leave out or null anything.
        """
        flaws = find_flaws(_without_nulls(data, model) if partial else data, model)
        flaws = [f for f in flaws if f.kind != "null" and not (partial and f.kind == "missing")]
        if flaws:
            # A misspelt key also makes the right one missing; the misspelling is the cause.
            flaw = min(flaws, key=lambda each: each.kind == "missing")
            raise self.error(pointer + flaw.pointer, flaw.advice)

    def line(self, pointer: str) -> int:
        """The line of a value or, when it is not in the file, of what should hold it."""
        while pointer and pointer not in self._lines:
            pointer = pointer.rpartition("/")[0]
        return self._lines.get(pointer, 1)

    def error(self, pointer: str, reason: str) -> UserError:
        return UserError(self._about(pointer, reason))

    def remarks(self, meaning_of_empty: Callable[[str], str]) -> list[str]:
        """After `data`: what was read, but perhaps not as its author meant.

        `meaning_of_empty` takes a key's pointer, and completes "is empty, so ...".
        """
        reasons = {
            pointer: f"is empty, so {meaning_of_empty(pointer)}"
            for pointer, annotation in self._empty.items()
            # A section whose lines are all commented out means just what it seems to.
            if not any(each.is_struct or each.kind is dict for each in options(annotation))
        }
        for pointer in self._placeholders:
            reasons[pointer] = f"is taken as written, with no variable filled in; {_USE_VARIABLES}"
        pointers = sorted(reasons, key=self.line)
        remarks = [self._about(each, reasons[each]) for each in pointers[:_MOST_REMARKS]]
        if len(pointers) > _MOST_REMARKS:
            remarks.append(f"{self.path}: and {len(pointers) - _MOST_REMARKS} more such keys")
        return remarks

    def _about(self, pointer: str, reason: str) -> str:
        name = ".".join(pointer.split("/")[1:]).replace("~1", "/").replace("~0", "~")
        # A scenario's steps are counted from 1, here as in the reports of a run.
        if step := re.fullmatch(r"steps\.([0-9]+)(?:\.(.*))?", name, re.DOTALL):
            name = f"step {int(step[1]) + 1}" + (f": {step[2]}" if step[2] else "")
        return f"{self.path}:{self.line(pointer)}: {name or 'the file'} {reason}"

    def _compose(self) -> yaml.Node | None:
        try:
            self._check_size_and_tags()
            root: yaml.Node | None = yaml.compose(self.text, _Loader)
        except yaml.MarkedYAMLError as error:
            quoted = _NEEDS_QUOTES.sub(r'\1"\2"', self.text)
            if quoted != self.text:
                self.text = quoted
                return self._compose()
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            reason = ", ".join(filter(None, (error.context, error.problem)))
            if "\N{NO-BREAK SPACE}" in self.text:
                first = self.text.partition("\N{NO-BREAK SPACE}")[0].count("\n") + 1
                reason += f" (line {first} has a no-break space, which YAML takes for a letter)"
            elif "\t" in "".join(self.text.split("\n")[line - 1 : line]):
                reason += " (YAML is indented with spaces, not tabs)"
            raise UserError(f"{self.path}:{line}: is not valid YAML: {reason}") from None
        except yaml.reader.ReaderError as error:
            line = self.text.encode()[: error.position].count(b"\n") + 1
            raise UserError(f"{self.path}:{line}: holds a control character") from None
        return root

    def _check_size_and_tags(self) -> None:
        """Runs on the event stream, because composing recurses as deep as the file nests."""
        depth = 0
        for count, event in enumerate(yaml.parse(self.text, _Loader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            line = event.start_mark.line + 1 if event.start_mark else 1
            if depth > MAX_NESTING or count > 2 * MAX_VALUES:
                raise self._too_large(line)
            if (tag := getattr(event, "tag", None)) and (reason := _tag_flaw(tag, event)):
                shown = tag.replace(_CORE_TAG, "!!")[:100]
                raise UserError(f"{self.path}:{line}: the YAML tag {shown} {reason}")

    def _too_large(self, line: int) -> UserError:
        return UserError(
            f"{self.path}:{line}: is beyond the limit of {MAX_VALUES} values and"
            f" {MAX_NESTING} levels, aliases expanded"
        )

    def _count(self, node: yaml.Node, depth: int) -> None:
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_NESTING + 1:
            raise self._too_large(node.start_mark.line + 1)

    def _build(self, node: yaml.Node, annotation: Any, pointer: str, depth: int) -> Any:
        self._count(node, depth)
        self._lines.setdefault(pointer, node.start_mark.line + 1)
        self._nodes[pointer] = node
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node, annotation, pointer)
        if isinstance(node, yaml.SequenceNode):
            item = next((o.args[0] for o in options(annotation) if o.kind is list), Any)
            return [
                self._build(each, item, child(pointer, index), depth + 1)
                for index, each in enumerate(node.value)
            ]
        entries = self._entries(node, pointer, depth)
        siblings = {k: v.value for k, v in entries.items() if isinstance(v, yaml.ScalarNode)}
        return {
            key: self._build(
                value, member_type(annotation, key, siblings), child(pointer, key), depth + 1
            )
            for key, value in entries.items()
        }

    def _scalar(self, node: yaml.ScalarNode, annotation: Any, pointer: str) -> Any:
        if _PLACEHOLDER.search(node.value[:MAX_TEXT]) and pointer != "/description":
            self._placeholders[pointer] = None
        if node.tag == f"{_CORE_TAG}str" or (node.style and not node.tag):
            return node.value
        if not node.value and not node.tag and pointer:
            self._empty[pointer] = annotation
        return None if node.value in _NULLS else read_scalar(node.value, annotation)

    def _entries(self, node: yaml.Node, pointer: str, depth: int) -> dict[str, yaml.Node]:
        """A mapping's entries, with those that `<<` merges in."""
        if not isinstance(node, yaml.MappingNode):
            raise self.error(pointer, "can only merge mappings with <<")
        merged: dict[str, yaml.Node] = {}
        own: dict[str, yaml.Node] = {}
        for key, value in node.value:
            self._count(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise self.error(pointer, "has a key that is not text")
            if key.value == "<<" and not key.style:
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    merged = self._entries(source, pointer, depth + 1) | merged
                continue
            self._lines[child(pointer, key.value)] = key.start_mark.line + 1
            if key.value in own:
                raise self.error(child(pointer, key.value), "is repeated")
            own[key.value] = value
        return merged | own


def _tag_flaw(tag: str, event: yaml.Event) -> str | None:
    """Why this tag cannot stand here, to follow its name."""
    name = tag.removeprefix(_CORE_TAG) if tag.startswith(_CORE_TAG) else None
    if name not in (*_SCALAR_TAGS, "map", "seq"):
        return f"is not supported; {_USE_VARIABLES}, and put text that begins with ! in quotes"
    if isinstance(event, yaml.ScalarEvent):
        fits = name in _SCALAR_TAGS and bool(re.fullmatch(_SCALAR_TAGS[name], event.value))
    else:
        fits = name == ("map" if isinstance(event, yaml.MappingStartEvent) else "seq")
    return None if fits else "does not fit its value"


def _join_surrogates(escape: re.Match[str]) -> str:
    """JSON writes a character beyond U+FFFF as two escapes, which YAML does not read."""
    return str(json.loads(f'"{escape[1]}"')) if escape[1] else escape[0]


def _without_nulls(data: Any, annotation: Any) -> Any:
    """A null under a misspelt key stays, to be reported."""
    for choice in options(annotation):
        if choice.is_struct and isinstance(data, dict):
            known = members(choice.kind)
            return {
                key: _without_nulls(value, known[key].type) if key in known else value
                for key, value in data.items()
                if value is not None or key not in known
            }
        if choice.kind is list and isinstance(data, list):
            return [_without_nulls(each, choice.args[0]) for each in data]
    return data
