"""Hashes of the code behind a job, since Snakemake does not notice edits of imported modules."""

import ast
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# These only list things, so a new release or a new estimator need not rerun the others.
_LISTINGS = {_PACKAGE / "__init__.py", _PACKAGE / "estimators" / "catalog.py"}


@cache
def fingerprint(script: Path, *modules: str) -> str:
    """Hash `script`, `modules`, and all of qtpipe that they import, with their assets."""
    pending = [script, *filter(None, map(_locate, modules))]
    found = set()
    while pending:
        path = pending.pop()
        if path not in found and path not in _LISTINGS:
            found.add(path)
            pending += _dependencies(path)
    contents = sorted(map(_digest, found))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def plugin_fingerprint(path: Path) -> str:
    """Hash a plug-in, and the modules and packages beside it that it imports, directly or not."""
    pending, found = [path.absolute()], set()
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            with suppress(SyntaxError, ValueError):  # its job reports that, by name
                pending += _imported_files(file, path.resolve().parent)
    return hashlib.sha256(b"".join(sorted(map(_digest, found)))).hexdigest()[:16]


def _imported_files(file: Path, root: Path) -> Iterator[Path]:
    for name in _imports(file):
        level = len(name) - len(name.lstrip("."))
        stem = file.parents[:level][-1] if level else root
        for part in filter(None, name.split(".")):  # each package on the way is run too
            stem /= part
            yield from filter(None, [_module_at(stem)])


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def _imports(path: Path) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            prefix = f"{module}." if node.module else module
            names += [module, *(prefix + alias.name for alias in node.names)]
    return names


@cache
def _dependencies(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    assets = [*(path.parent / "assets").glob(f"{path.stem}.*")]
    if path == _PACKAGE / "native" / "library.py":
        assets += [*path.parent.glob("src/*"), path.with_name("build.py")]
    return [*filter(None, map(_locate, _imports(path))), *assets]


def _locate(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package != "qtpipe" or not parts:
        return None
    return _module_at(_PACKAGE.joinpath(*parts))


def _module_at(base: Path) -> Path | None:
    return next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)
