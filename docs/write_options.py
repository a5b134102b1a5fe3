"""Write options.md from the table of options. Run this after changing an option."""

from pathlib import Path

from qtpipe.core.basics.options import Option
from qtpipe.options import COMMAND_OPTIONS, GROUP_TITLES, MAIN, OPTIONS, READING_OPTIONS
from qtpipe.subjects.catalog import SUBJECTS

_OPENING = """# Options

<!-- Written by docs/write_options.py. Change the option's declaration, and run that. -->

Each option is a flag of the command, and has a *name* in Python and under
[`datasets`](../config/README.md) in a study's config. In Python, those on series, reading and the
measurement go to `read_counts`, `read_mode` or `read_series`, and the others to `analyse` or
`analyse_series`.
[A layout](layouts.md) has further keys.

The seed of a study is its own `seed`, and its data sets are fitted with the default solver.

An unknown option is an error, which names the nearest known one. An option that cannot take effect,
such as one of reading that the file does not need, gives a warning or an error. Only its default
value passes in silence, or one that asks for nothing, as `--bootstrap 0` does. An option applies to
some of these *subjects*:

| Subject | What is estimated | Command |
| --- | --- | --- |"""
_HEADER = "| Flag | Name | Field in the app | Applies to | Meaning |\n" + "| --- " * 5 + "|"


def _row(name: str, option: Option) -> str:
    helps = [f"*{x.name}:* {x.helps[name]}" for x in SUBJECTS if name in x.helps]
    is_general = not helps or name in READING_OPTIONS  # which a subject only adds to
    meaning = option.with_default(". ".join([option.help, *helps] if is_general else helps))
    flag = f"`{option.as_flag(name)}`" if option.group in GROUP_TITLES else ""
    key = "" if name in COMMAND_OPTIONS else f"`{name}`"
    if key and not (option.group and option.in_datasets):
        key += " (not in `datasets`)"
    left_out = [x.name for x in SUBJECTS if x.name not in option.subjects]
    applies = f"all but {left_out[0]}" if len(left_out) == 1 else ", ".join(option.subjects)
    cells = flag, key, option.label or "", applies or "all", meaning
    return "| " + " | ".join(x.replace("|", "\\|") for x in cells) + " |"


def page() -> str:
    lines = [_OPENING]
    lines += [
        f"| {x.name} | {x.phrase.capitalize()} | `qtpipe {x.command.name}` |" for x in SUBJECTS
    ]
    others = {name: option for name, option in OPTIONS.items() if name not in MAIN}
    sections = {"what most people need": list(MAIN)}
    for group, title in GROUP_TITLES.items():
        sections[title] = [name for name, option in others.items() if option.group == group]
    sections["with no flag"] = [name for name, x in others.items() if x.group not in GROUP_TITLES]
    for title, names in sections.items():
        lines += [
            "",
            f"## {title.capitalize()}",
            "",
            _HEADER,
            *(_row(x, OPTIONS[x]) for x in names),
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("options.md").write_text(page(), encoding="utf-8")
