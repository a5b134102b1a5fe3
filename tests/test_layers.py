"""The package has the structure that docs/architecture.md gives it."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter

from projects import ROOT

from qtpipe.cli.main import _OWN_COMMANDS
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.jobs.workers import _PRELOADED
from qtpipe.study.planning.questions import QUESTIONS
from qtpipe.subjects.catalog import SUBJECTS

PACKAGE = ROOT / "qtpipe"
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
ROWS = [
    [re.findall(r"`(\w+)(?:/|\.py)`", cell) for cell in line.split("|")[1::2]]
    for line in PAGE.split("## The wings")[1].split("\n## ")[0].splitlines()
    if line.startswith("| `")
]
WINGS = {wing: number for number, (wings, _) in enumerate(ROWS) for wing in wings}
PARTS = {f"{wings[0]}.{x}": number for wings, parts in ROWS for number, x in enumerate(parts)}
FILES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
TREES = {name: ast.parse(path.read_bytes()) for name, path in FILES.items()}

# Every module that calls import_module, and what it may import that way.
BY_NAME = {
    "cli.main": [f"qtpipe.cli.{name}" for name in _OWN_COMMANDS],
    "estimation": [entry.module_path for entry in ESTIMATORS.values()],
    "study.stages.thresholds": [entry.module_path for entry in ESTIMATORS.values()],
    "study.plots.questions.findings": [f"qtpipe.study.stages.questions.{x}" for x in QUESTIONS],
    "study.jobs.workers": _PRELOADED,
    "core.basics.user_code": [],  # only the user's own file
    "show.reports.figures": [subject.figures for subject in SUBJECTS if subject.figures],
    "notebook": ["qtpipe.show.reports.notebook"],
    # The index of public names loads a module only for a caller that asks for one of them.
    "__init__": [],
}
UPWARD = {("notebook", "show.reports.notebook")}  # a fit or a report that a notebook shows
# It words the error for a setting that looks like a column's name.
AGAINST_THE_READING_ORDER = {("data.readers.apply.settings", "data.readers.detect.headers")}


def imports(module):
    """The package's modules that this one imports, at the top or inside a function."""
    names = [*BY_NAME.get(module, [])]
    for node in ast.walk(TREES[module]) if module != "__init__" else ():
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                member = f"{node.module}.{alias.name}"
                names.append(member if member.removeprefix("qtpipe.") in FILES else node.module)
    return {name.removeprefix("qtpipe.") for name in names if name.startswith("qtpipe.")}


IMPORTS = {(module, other) for module in FILES for other in imports(module)}


def wing(module):
    return module.split(".")[0]


def part(module):
    return ".".join(module.split(".")[:2])


def test_the_page_places_every_wing_and_folder():
    assert WINGS.keys() == set(map(wing, FILES)) - {"__init__"}
    assert (
        {part(x) for x in FILES if x.count(".") > 1 and wing(x) != "subjects"}
        <= PARTS.keys()
        <= set(map(part, FILES))
    )


def test_imports_point_down():
    assert {(a, b) for a, b in IMPORTS if WINGS[wing(b)] > WINGS[wing(a)]} == UPWARD
    within = {(part(a), part(b)) for a, b in IMPORTS if wing(a) == wing(b)}
    assert not {(a, b) for a, b in within if {a, b} <= PARTS.keys() and PARTS[b] > PARTS[a]}


def test_there_is_no_circle():
    graph = {a: {b for b in imports(a) if (a, b) not in UPWARD} for a in FILES}
    TopologicalSorter(graph).prepare()  # or it raises
    assert {other for _, other in IMPORTS} <= FILES.keys()


def test_no_import_by_name_is_hidden():
    found = {name for name, path in FILES.items() if "import_module(" in path.read_text("utf-8")}
    assert found == BY_NAME.keys()


def test_the_index_of_public_names_is_no_way_round_the_layers():
    """The app alone uses it, to make the calls that it shows."""
    users = set()
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import) and "qtpipe" in [x.name for x in node.names]:
                users.add(module)
            if isinstance(node, ast.ImportFrom) and node.module == "qtpipe":
                users |= {module for x in node.names if x.name not in ("__version__", *FILES)}
    assert users == {"show.app.recipe"}


def test_a_stage_of_reading_knows_nothing_of_those_that_it_should_not():
    unknown = {
        "containers": ("detect", "packages", "apply", "assemble", "layout"),
        "packages": ("detect", "apply", "assemble"),
        "detect": ("apply", "assemble"),
        "apply": ("detect", "packages", "assemble"),
    }
    assert {
        (a, b)
        for stage, others in unknown.items()
        for a, b in IMPORTS
        if a.startswith(f"data.readers.{stage}")
        and b.startswith(tuple(f"data.readers.{x}" for x in others))
    } == AGAINST_THE_READING_ORDER


def test_shared_code_never_asks_which_subject_it_has():
    """Only the list of subjects imports one, and none imports another."""
    folders = {f"subjects.{subject.name}" for subject in SUBJECTS}
    outsiders = {a for a, b in IMPORTS if part(b) in folders and part(a) != part(b)}
    assert outsiders == {"subjects.catalog", "show.reports.figures"}
    words = {subject.name for subject in SUBJECTS} - {"wide"}  # which is also a key of a layout
    for module, tree in TREES.items():
        compared = (
            x for node in ast.walk(tree) if isinstance(node, ast.Compare) for x in node.comparators
        )
        found = words & {x.value for x in compared if isinstance(x, ast.Constant)}
        assert not found or wing(module) == "study" or part(module) == "data.storage", module


def test_analysis_never_calls_a_reader():
    """A subject opens the files that a request names in its `targets.py`, before any work."""
    callers = {a for a, b in IMPORTS if part(b) in ("data.readers", "data.loading", "data.storage")}
    assert not {
        x for x in callers if wing(x) in ("analysis", "subjects") and not x.endswith(".targets")
    }
    assert not {a for a, b in IMPORTS if b.endswith(".targets") and not a.endswith(".subject")}


def test_each_folder_says_where_to_start_reading():
    for module, path in FILES.items():
        if path.name == "__init__.py" and module != "cluster":
            start = re.search(r"Start at\s+`([\w/]+\.py)`", ast.get_docstring(TREES[module]))
            assert start, module
            assert (path.parent / start[1]).exists(), module


def test_the_files_that_the_pages_name_exist():
    folders = [ROOT, ROOT / "workflow/scripts", ROOT / "workflow/rules"]
    folders += [path.parent for path in FILES.values() if path.name == "__init__.py"]
    pages = [(ROOT / f"docs/{x}.md").read_text("utf-8") for x in ("extending", "internals")]
    for name in re.findall(r"`([\w/]+(?:\.py|\.smk|/))`", "".join([PAGE, *pages])):
        assert any((folder / name).exists() for folder in folders), name


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(module)
    assert not {name: modules for name, modules in homes.items() if modules[1:]}


def test_importing_the_package_is_lean():
    code = "import sys, qtpipe; qtpipe.estimate; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cvxpy", "pandas", "matplotlib", "scipy", "h5py", "snakemake"} & set(loaded)
