"""Imports point down the table in docs/architecture.md."""

import ast

from projects import ROOT

LAYERS = [
    {"cli", "app"},
    {"reports", "plots"},
    {"study", "cluster"},
    {"stages"},
    {"analysis"},
    {"error_bars"},
    {"loading"},
    {"readers", "storage"},
    {"estimators", "theory"},
    {"solvers"},
    {"designs", "native"},
    {"inversion"},
    {"maps"},
    {"states"},
    {"numerics"},
    {"basics"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def test_no_layer_imports_from_one_above_it():
    upward = set()
    for path in ROOT.glob("qtpipe/*/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("qtpipe."):
                own = DEPTH[path.parent.name]
                if DEPTH.get(node.module.split(".")[1], own) < own:
                    upward.add(f"{path.parent.name}/{path.name} imports {node.module}")
    assert not upward, sorted(upward)
