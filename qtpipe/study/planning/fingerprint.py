"""Hashes of the code and the user's files behind a job, which go into its parameters."""

import ast
import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.data.storage.provenance import file_checksum

_PACKAGE = Path(__file__).parents[2]
_CATALOG = _PACKAGE / "core" / "estimators" / "catalog.py"
# The sources behind each module that calls the compiled core.
_COMPILED = {
    "library.py": ("build.py", "src/core.cpp", "src/simd.h"),
    "problem.py": ("src/*",),
    "spectra.py": ("src/spectra.h",),
}
_CHECKSUMS: dict[Path, str] = {}


@cache
def fingerprint(script: Path, *modules: str, whole_catalog: bool = True) -> str:
    """Hash `script`, `modules`, and all of qtpipe that they import, with their assets.

    Without the `whole_catalog`, only the entries of the estimators that it imports count. A new
    estimator then reruns no other. Nor does a new release, whose number is in `__init__.py`.
    """
    pending = [script, *filter(None, map(_locate, modules))]
    found = set()
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _dependencies(path)
    entries = [repr(x) for x in ESTIMATORS.values() if _locate(x.module_path) in found]
    return _joined([*entries, *map(_digest, found if whole_catalog else found - {_CATALOG})])


def short_checksum(path: str) -> str:
    return _digest(Path(path))[:16]


def forget_edited_sources() -> bool:
    """Whether any file has changed since it was hashed. If so, later hashes are taken afresh."""
    if all(x.is_file() and file_checksum(x) == known for x, known in _CHECKSUMS.items()):
        return False
    _CHECKSUMS.clear()
    fingerprint.cache_clear()
    plugin_fingerprint.cache_clear()
    return True


@cache
def plugin_fingerprint(path: Path) -> str:
    """Hash a plug-in, and the modules and packages beside it that it imports, directly or not."""
    pending, found = [path.absolute()], set()
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            with suppress(SyntaxError, ValueError):  # its job reports that, by name
                pending += _imported_files(file, path.resolve().parent)
    return _joined([_digest(path), *(x.name + _digest(x) for x in found - {path.absolute()})])


def _joined(hashes: list[str]) -> str:
    return hashlib.sha256(os.fsencode("".join(sorted(hashes)))).hexdigest()[:16]


def _imported_files(file: Path, root: Path) -> Iterator[Path]:
    for name in _imports(file):
        level = len(name) - len(name.lstrip("."))
        stem = file.parents[:level][-1] if level else root
        for part in filter(None, name.split(".")):  # each package on the way is run too
            stem /= part
            yield from filter(None, [_module_at(stem)])


def _digest(path: Path) -> str:
    if path not in _CHECKSUMS:
        _CHECKSUMS[path] = file_checksum(path)
    return _CHECKSUMS[path]


def _imports(path: Path) -> list[str]:
    names = []
    for node in _statements(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            prefix = f"{module}." if node.module else module
            names += [module, *(prefix + alias.name for alias in node.names)]
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Expressions, which are most of a tree, hold no import and are skipped."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from _statements(child)


@cache
def _dependencies(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    assets = [*(path.parent / "assets").glob(f"{path.stem}.*")]
    if path.parent == _PACKAGE / "core" / "native":
        assets += [x for name in _COMPILED.get(path.name, ()) for x in path.parent.glob(name)]
    if path.parent.parent.is_relative_to(_PACKAGE):  # importing it runs its package too
        assets += path.parent.glob("__init__.py")
    return [*filter(None, map(_locate, _imports(path))), *assets]


def _locate(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package != "qtpipe" or not parts:
        return None
    return _module_at(_PACKAGE.joinpath(*parts))


def _module_at(base: Path) -> Path | None:
    return next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)
