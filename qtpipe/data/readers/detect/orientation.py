"""Which axis of a grid has the inputs of a process. The wrong one gives the inverse gate."""

from dataclasses import replace

from qtpipe.data.readers.advice import Advice, offer
from qtpipe.data.readers.containers.numbers import is_numeric
from qtpipe.data.readers.containers.reshape import melted
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.headers import heading_of, names_inputs
from qtpipe.data.readers.detect.inputs import MEASURED, free_columns, input_levels, sides_of
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.roles import VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import are_inputs, are_settings, is_outcome, is_setting
from qtpipe.errors import InputError, quoted


def with_inputs_in_a_column(table: Table, ledger: Ledger) -> Table:
    """Inputs that head the columns become rows. In a grid, either axis may hold them."""
    layout = ledger.layout
    top = [x for x in free_columns(table, layout) if are_inputs([x]) and is_numeric(table[x])]
    if layout.wide == "prepared":
        top = list(map(table.find, layout.columns.get("count", []))) or top
        if not top:
            raise InputError("the layout has the inputs along the top, but no heading is one")
        others = {role: x for role, x in layout.columns.items() if role != "count"}
        ledger.layout = replace(layout, wide=None, columns=others)
        ledger.use("wide")
    elif not _are_along_the_top(top, table, layout):
        if table.delimiter == " " and len(top) > 3 and "prepared" not in layout.columns:
            _warn_of_printed_corner(next(iter(table.columns)), top, ledger)
        return table
    ledger.conventions.append("the inputs run along the top")
    corners = [x for x in table.columns if any(map(names_inputs, sides_of(x)))][:1]
    columns = {"setting" if k in corners else k: x for k, x in table.columns.items()}
    return melted(replace(table, columns=columns), top, {"prepared": top}, "counts")


def _warn_of_printed_corner(corner: str, top: list[str], ledger: Ledger) -> None:
    if names_inputs(corner) and sides_of(corner) == (corner, "") and all(map(is_setting, top)):
        cause = (
            "the inputs were taken to run down the side, but pandas prints the name of the top "
            f"where {quoted(corner)} is"
        )
        down = offer("if they do say", columns={"prepared": corner})
        ledger.warnings.append(Advice(cause, down, offer("if not say", wide="prepared")))


def _are_along_the_top(top: list[str], table: Table, layout: Layout) -> bool:
    """Whether the headings `top` are the inputs. If they could be settings, the corner must say."""
    stated = layout.columns.get("prepared", [""])
    if "prepared" in (*layout.order, *layout.constants) or all(map(table.get, stated)):
        return False
    if input_levels(table, layout) or any(names_inputs(sides_of(x)[0]) for x in table.columns):
        return False
    corners = [sides_of(name) for name, x in table.columns.items() if are_settings(x.texts)]
    is_said = any(MEASURED.search(side) or names_inputs(above) for side, above in corners)
    return not all(map(is_outcome, top)) and (is_said or not all(map(is_setting, top)))


def warn_of_nested_grids(table: Table, ledger: Ledger) -> None:
    """Warn that JSON of polarisations within polarisations does not say what its outer keys are."""
    levels, inner = input_levels(table, ledger.layout), table.columns.get("setting")
    if not (levels and inner and table.top == "the keys") or ledger.layout.columns:
        return
    outer = table[levels[0]].texts
    if not (are_settings(outer) and are_inputs(inner.texts) and 3 < len(inner.texts) <= len(outer)):
        return
    if ledger.layout.process:
        cause = "the outer keys were taken as the inputs, though pandas puts the columns there"
        ways = (("they are", levels[0], "setting"), ("the inner ones are", "setting", levels[0]))
        offers = [
            offer(f"if {x} say", columns={"prepared": y, "setting": z, **_values(table)})
            for x, y, z in ways
        ]
    else:
        cause = "the outer keys were taken as the names of states"
        orders = (("first", [levels[0], "setting"]), ("second", ["setting", levels[0]]))
        offers = [
            offer(
                f"if they are the {x} photon's projectors say",
                columns={"setting": y, **_values(table)},
            )
            for x, y in orders
        ]
        offers.insert(0, offer("if so say", by=levels[:1]))
    ledger.warnings.append(Advice(cause, *offers))


def _values(table: Table) -> dict[str, str]:
    return {
        heading_of(x).role or "": x
        for x in table.columns
        if heading_of(x).role in (*VALUES, "time", "outcome")
    }
