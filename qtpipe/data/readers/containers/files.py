"""From a path to bytes, and from bytes to text or nested values. Nothing is ever run."""

import ast
import codecs
import json
import locale
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qtpipe.core.basics.limits import MAX_FILE_BYTES
from qtpipe.errors import InputError

# Python's parser takes some hundred bytes of memory for each byte of a literal.
_LONGEST_LITERAL = 2**23
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"'}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
)


@dataclass(frozen=True)
class Piped:
    """What came down a pipe, kept since it may have to be read again."""

    path: str
    data: bytes

    def __fspath__(self) -> str:
        return self.path

    __str__ = __fspath__


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> bytes:
    if isinstance(path, Piped):
        return path.data
    try:
        check_size(Path(path).stat().st_size, limit)
        with Path(path).open("rb") as file:
            data = file.read(limit + 1) if not Path(path).is_file() else file.read()
    except (OSError, UnicodeError) as error:
        # Windows would call it an invalid name.
        is_pattern = {"*", "?"} & {*str(path)} and not os.path.lexists(path)
        reason = "no file matches" if is_pattern else getattr(error, "strerror", error)
        raise InputError(f"cannot be read: {reason}") from None
    check_size(len(data), limit)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook; save it as .xlsx or CSV")
    return data


def as_unicode(data: bytes, guesses: list[str] | None = None) -> str:
    """The text, whichever encoding it was saved in. `guesses` gains a clause if that is unsure."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:64]:
        encoding = "utf-16-be" if data[0:64:2].count(0) > data[1:64:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("the file is neither text nor a format that qtpipe reads") from None
    # Nothing in a file tells one code page from another. This computer's is the likeliest.
    try:
        text = data.decode(page := locale.getencoding())
    except UnicodeDecodeError:
        text = data.decode(page := "cp1252", errors="replace")
    if guesses is not None:
        guesses.append(f"the text is in the code page {page} (if labels look wrong, save as UTF-8)")
    return text


def decode(data: bytes, guesses: list[str] | None = None) -> str:
    """Text with Unix line ends and plain punctuation, whatever saved it."""
    text = plain(as_unicode(data, guesses))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("the file is neither text nor a format that qtpipe reads")
    if not text.strip():
        raise InputError("the file is empty")
    return text.rstrip("\x1a")


def plain(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def looks_like_json(text: str) -> bool:
    head = "".join(text[:400].split())
    return head.startswith(("{", "[{", "[[", "[]", '["')) or (
        head[0:1] == "[" and text.rstrip()[-1] == "]"
    )


class RepeatedKeys(dict[str, Any]):
    """A JSON object with a repeated key, which keeps all its values."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    return mapping if len(mapping) == len(pairs) else RepeatedKeys(pairs)


def parse_json(text: str) -> Any:
    """JSON, JSON Lines, or a dict as Python prints it."""
    try:
        try:
            return json.loads(text, object_pairs_hook=_mapping)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            joined = re.sub(r"(?<=[}\]])(?=[ \t]*\n\s*[{\[])", ",", text)
            return json.loads(f"[{joined}]", object_pairs_hook=_mapping)
    except json.JSONDecodeError as error:
        if (literal := _python_literal(text)) is not None:
            return literal
        cause = f"not valid JSON ({error.msg}); --reader opens other kinds of text"
        raise InputError(f"line {error.lineno}: {cause}") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply or holds an enormous number") from None


def _python_literal(text: str) -> Any:
    def value(node: ast.expr | None) -> Any:
        if isinstance(node, ast.Dict):
            return _mapping([*zip(map(value, node.keys), map(value, node.values), strict=True)])
        if isinstance(node, ast.List):
            return [value(item) for item in node.elts]
        return ast.literal_eval(node or "")

    if len(text) > _LONGEST_LITERAL:
        return None
    bare = re.sub(r"\bnp\.(?:u?int|float|str_)\d*\(([^()]*)\)", r"\1", text.strip())
    bare = bare.replace("Counter({", "({")
    try:
        with warnings.catch_warnings(action="ignore"):
            return value(ast.parse(bare, mode="eval").body)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None


def check_size(size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"the content is larger than the limit of {limit >> 20} MiB")


def leaves(tree: Any) -> Iterator[Any]:
    """Every key, list and value of a tree, depth first. With YAML aliases it may never end."""
    pending = [iter([tree])]
    while pending:
        for node in pending[-1]:
            yield node
            if isinstance(node, Mapping | list | tuple):
                pending.append(iter(node.items() if isinstance(node, Mapping) else node))
                break
        else:
            pending.pop()
