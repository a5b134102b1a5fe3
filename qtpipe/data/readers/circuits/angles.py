"""The angles of gates, which the two versions of OpenQASM and their loaders read differently."""

import math
import operator
from collections.abc import Mapping
from typing import Any

from openqasm3 import ast, dumps

from qtpipe.errors import InputError

CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FUNCTIONS = {x: getattr(math, x) for x in ("sin", "cos", "tan", "exp", "log", "sqrt")}
_FUNCTIONS |= {"ln": math.log, "arccos": math.acos, "arcsin": math.asin, "arctan": math.atan}


def value_of(node: Any, values: Mapping[str, float]) -> float:
    """NaN if it cannot be worked out."""
    try:
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral():
                return float(node.value)
            case ast.Identifier():
                return values[node.name]
            case ast.UnaryExpression() if node.op.name == "-":
                return -value_of(node.expression, values)
            case ast.BinaryExpression():
                operation = math.pow if node.op.name == "**" else _OPERATORS[node.op.name]
                return float(operation(value_of(node.lhs, values), value_of(node.rhs, values)))
            case ast.FunctionCall():
                arguments = (value_of(x, values) for x in node.arguments)
                return float(_FUNCTIONS[node.name.name](*arguments))
    except (ArithmeticError, KeyError, TypeError, ValueError):
        pass
    return math.nan


def made_plain(node: Any, integers: set[str], is_version_2: bool) -> Any:
    """The angle, with a number for each power, function and ratio of whole numbers.

    Qiskit loads neither of the first two. And 3/2 is 1.5 in version 2, but 1 in version 3.
    `integers` are the names of whole constants.
    """
    is_ratio = _is_whole(node, integers) and getattr(node, "op", None) == ast.BinaryOperator["/"]
    value = value_of(node, CONSTANTS)
    if is_ratio and not is_version_2 and not value.is_integer():
        raise InputError(
            f"{dumps(node)} divides whole numbers, which OpenQASM 3 rounds and some of its loaders "
            "do not; write one of them with a decimal point"
        )
    is_power = getattr(node, "op", None) == ast.BinaryOperator["**"]
    if (is_ratio or is_power or isinstance(node, ast.FunctionCall)) and math.isfinite(value):
        size = ast.FloatLiteral(abs(value))
        return size if value >= 0 else ast.UnaryExpression(ast.UnaryOperator["-"], size)
    for part in {"lhs", "rhs", "expression"} & vars(node).keys():
        setattr(node, part, made_plain(getattr(node, part), integers, is_version_2))
    return node


def _is_whole(node: Any, integers: set[str]) -> bool:
    if parts := {"lhs", "rhs", "expression"} & vars(node).keys():
        return all(_is_whole(getattr(node, x), integers) for x in parts)
    is_named = isinstance(node, ast.Identifier) and node.name in integers
    return is_named or isinstance(node, ast.IntegerLiteral)
