import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from qtpipe.study.plots.latex import Number, escaped
from qtpipe.study.plots.paper_tables import Setup, document, paper_tables
from qtpipe.study.stages.result_tables import HEADERS
from qtpipe.study.stages.table_files import write_rows
from qtpipe.study.stages.variants import variant_name

AWKWARD = r"50% $a_b & \input{x} #~^ é λ 中"
PADDING = r"\\hphantom\{([^{}]|\{[^{}]*\})*\}|[${}]"


@pytest.mark.parametrize(
    ("value", "error", "unit", "text"),
    [
        (0.012345, 0.00042, -3, "12.3(4)"),
        (0.012347, 0.00014, -3, "12.35(14)"),
        (0.012345, 0.00097, -3, "12.3(10)"),
        (1234.5, 42, 0, "1230(40)"),
        (-0.0001, 0.03, 0, "0.00(3)"),
        (1.26e-9, 3e-10, 0, "1.3(3)e-9"),
        (0.99996, float("nan"), 0, "1.00"),
        (0.25, 1e-17, 0, "0.250"),
        (0, 0, -3, "0"),
    ],
)
def test_a_number_has_the_digits_of_its_error(value, error, unit, text):
    assert Number(value, error).digits(unit) == text


def test_a_number_reads_back_as_itself():
    rng = np.random.default_rng(0)
    for size, share in 10 ** rng.uniform([-12, -5], [9, 1], (500, 2)):
        value, error = size * rng.normal(), size * share
        found = re.fullmatch(r"(-?\d+\.?(\d*))\((\d+)\)(e.*)?", Number(value, error).digits())
        scale = float(f"1{found[4] or ''}")
        assert abs(float(found[1]) * scale - value) < 0.3 * error
        assert int(found[3]) / 10 ** len(found[2]) * scale == pytest.approx(error, rel=0.25, abs=0)


def test_text_is_escaped():
    assert escaped(AWKWARD) == (
        r"50\% \$a\_b \& \textbackslash{}input\{x\} \#\textasciitilde{}\textasciicircum{} "
        r"\'{e} $\lambda$ (U+4E2D)"
    )


@pytest.fixture
def tables(tmp_path):
    mine = variant_name("my_fit", {"note": AWKWARD})
    cell = {"qubits": 6, "design": "pauli", "shots": 100, "loss": "frobenius", "state": "haar"}
    rows = [
        cell | {"rank": r, "estimator": x, "runs": 9} for r in range(1, 65) for x in ("ML", mine)
    ]
    risks = [x | {"mean": x["rank"] / 1e3, "stderr": 2e-4, "unconverged": 0} for x in rows]
    risks[1] |= {"mean": None, "stderr": None}
    risks[2] |= {"unconverged": 1}
    shared = {"baseline": "ML", "baseline_mean": 5, "stderr": 0.3, "high": 9}
    paired = [x | shared | {"difference": x["rank"], "low": x["rank"] - 1.5} for x in rows[:4]]
    paths = {kind: str(tmp_path / f"{kind}.csv") for kind in ("risks", "paired", "slopes")}
    for (kind, path), own in zip(paths.items(), (risks, paired, []), strict=True):
        write_rows(path, own, HEADERS[kind])
    return paper_tables(paths, Setup({"pauli": "the Pauli bases"}, [], []))


def test_the_tables_hold_the_numbers_of_the_csv_files(tables):
    plain = {name: re.sub(PADDING, "", text) for name, text in tables.items()}
    risks, paired = (plain.pop(f"{x}_frobenius_n6_pauli_m100.tex") for x in ("risks", "paired"))
    assert not plain
    assert "in units of 10^-3: the mean over 9 simulated data sets, for 6 qubits" in risks
    assert "\n1 & 1.0(2) & -- \\\\\n2 & 2.0(2)^\\dagger & 2.0(2) \\\\\n" in risks
    assert "\n64 & 64.0(2) & 64.0(2) \\\\\n" in risks
    assert risks.count("\\toprule") == 2
    assert "\n1 & 5.00 & 1.0(3) \\\\\n2 & 5.00^\\dagger & 2.0(3)^* \\\\\n" in paired
    assert escaped(AWKWARD) in tables["risks_frobenius_n6_pauli_m100.tex"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs LaTeX")
def test_the_tables_compile_and_fit_the_page(tables, tmp_path):
    for name, text in (tables | {"all.tex": document(list(tables))}).items():
        Path(tmp_path, name).write_text(text)
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert not re.search(b"Overfull|too large", printed)
