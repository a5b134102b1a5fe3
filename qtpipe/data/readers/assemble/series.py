"""Which columns split a table into a series of data sets."""

from qtpipe.core.basics.limits import MAX_DATA_SETS
from qtpipe.core.numerics.codes import compact
from qtpipe.data.readers.apply.arranging import as_label
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.groups import repeat_column
from qtpipe.data.readers.assemble.runs import REPEATS, repeats_of
from qtpipe.data.readers.containers.table import Column
from qtpipe.errors import InputError, listed


def splitting_columns(records: Records) -> dict[str, Column]:
    """The columns named by --by, and the levels of a file that is plainly a list of data sets."""
    ledger, table, by = records.ledger, records.table, dict[str, Column]()
    runs = repeats_of(records) if ledger.layout.is_repeated else None
    by |= {REPEATS: runs[1]} if runs else {}
    for name in ledger.use("by"):
        is_absent = not table.get(name) and name not in records.structure
        is_of_runs = name == ledger.layout.repeats or (runs and name == runs[0])
        if is_of_runs or (is_absent and ledger.is_reference):
            continue
        if name == "repeat" and is_absent:
            records.structure[name] = repeat_column(records)
        found = name if name in records.structure else table.find(name)
        if found not in by and found not in records.others | records.structure:
            raise InputError(f"--by {name}: the layout uses or ignores that column")
        if found not in by:
            by[found] = as_label(
                (records.others if found in records.others else records.structure).pop(found)
            )
    roles = ("setting", "ket", "prepared") if ledger.layout.process else ("setting", "ket")
    known = [column.codes for role in roles for column in records.roles.get(role, [])]
    for name, column in [*records.structure.items()] if known else []:
        codes = compact(*known, *(x.codes for x in by.values()))
        is_listing = name.startswith("set") or name in ledger.layout.order
        if (
            is_listing
            and compact(codes, column.codes).max() > codes.max()
            and not ledger.use("pool")
        ):
            by[name] = records.structure.pop(name)
    if by and (number := compact(*(x.codes for x in by.values())).max() + 1) > MAX_DATA_SETS:
        raise InputError(
            f"{listed([*by])} makes {number:,} data sets; the limit is {MAX_DATA_SETS:,}"
        )
    ledger.columns |= {name: "data set" for name in by if name != REPEATS}
    return by
