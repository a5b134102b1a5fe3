import io
import json
import pickle

import numpy as np
import openpyxl
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError, read_counts

SETTINGS = reference.pauli_settings(3)
TABLE = qtpipe.simulate(qtpipe.random_state(3, 1, 1), qtpipe.pauli_design(3), 30, seed=1).table
ENTRIES = [
    (s, o, int(n)) for s, row in zip(SETTINGS, TABLE, strict=True) for o, n in enumerate(row) if n
]
bits = "{:03b}".format


def long(spell=bits, header="setting,outcome,count", count=str):
    return "\n".join([header, *(f"{s},{spell(o)},{count(n)}" for s, o, n in ENTRIES)]) + "\n"


def wide(spell=bits, corner="setting"):
    rows = [
        [corner, *map(spell, range(8))],
        *([s, *row] for s, row in zip(SETTINGS, TABLE, strict=True)),
    ]
    return "\n".join(",".join(map(str, row)) for row in rows)


def nested(spell=bits):
    return {s: {spell(o): n for t, o, n in ENTRIES if t == s} for s in SETTINGS}


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def npz(**arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


SHEET = [["Basis", "Result", "Counts"], *([s, int(bits(o)), n] for s, o, n in ENTRIES)]
SAME_COUNTS = {
    "long": long(),
    "signs": long(lambda o: bits(o).replace("0", "+").replace("1", "\u2212")),
    "eigenvalues": long(lambda o: " ".join("-1" if b == "1" else "1" for b in bits(o))),
    "decimal": long(str),
    "as np.savetxt writes numbers": long("{:.18e}".format, count="{:.18e}".format),
    "hexadecimal": long(hex),
    "stripped zeros": long("{:b}".format),
    "protected text": long(lambda o: f'="{bits(o)}"'),
    "no header": long(header=""),
    "synonyms": long(header=" Measurement basis , Bitstring , Counts (raw) "),
    "lower case": long().lower(),
    "tabs": long().replace(",", "\t"),
    "spaces": long().replace(",", "   "),
    "semicolons, decimal commas": long(count="{},0".format)
    .replace(",", ";")
    .replace(";0\n", ",0\n"),
    "title, blanks, total": "Run 3, ion trap\n\n" + long().replace("\n", "\n,,\n") + "Total,,810\n",
    "bom and crlf": ("\ufeff" + long().replace("\n", "\r\n")).encode(),
    "old mac": long().replace("\n", "\r"),
    "utf-16": long().encode("utf-16"),
    "utf-16 without a mark": long().encode("utf-16-be"),
    "code page": ("Messung für Ion 2\n" + long()).encode("cp1252"),
    "repeated rows": long(count=lambda n: n // 2) + long(count=lambda n: n - n // 2),
    "wide": wide(),
    "pivot": wide("{:b}".format, corner=""),
    "wide with prefixes": wide("n_{:03b}".format),
    "shots": "shot,setting,outcome\n" + "".join(f"1,{s},{bits(o)}\n" * n for s, o, n in ENTRIES),
    "json": json.dumps(nested()),
    "json records": json.dumps(
        [{"setting": s, "outcome": bits(o), "count": n} for s, o, n in ENTRIES]
    ),
    "xlsx": workbook([["notes"]], SHEET),
    "npz": npz(counts=TABLE, settings=SETTINGS),
}


@pytest.mark.parametrize("name", SAME_COUNTS)
def test_every_spelling_gives_the_same_counts(write, name):
    counts = read_counts(write(SAME_COUNTS[name], "any.dat"))
    assert np.array_equal(counts.table, TABLE)
    assert counts.design.unmeasured is None


@pytest.mark.parametrize("spell", [bits, int, hex, lambda o: tuple(map(int, bits(o)))])
def test_dicts(spell):
    assert np.array_equal(read_counts(nested(spell)).table, TABLE)


def test_repeated_json_keys_add_up(write):
    assert read_counts(write('{"Z": {"0": 1, "0": 2}, "Z": {"1": 4}}')).table.tolist() == [[3, 4]]


@pytest.mark.parametrize("spell", [str, lambda text: hex(int(text, 2))])
def test_little_bit_order_reverses_outcomes_only(write, spell):
    path = write(long(lambda o: spell(bits(o)[::-1])))
    assert np.array_equal(read_counts(path, bit_order="little").table, TABLE)


def test_frequencies_need_shots(write):
    path = write(long(count=lambda n: f"{n / 30:.4f}"))
    with pytest.raises(InputError, match="frequencies.*--shots"):
        read_counts(path)
    assert np.array_equal(read_counts(path, shots=30).table, TABLE)
    with pytest.raises(InputError, match="these sum to 30"):
        read_counts(write(long()), shots=30)
    path = write("setting,outcome,probability,shots\nZ,0,0.25,40\nZ,1,0.75,40")
    assert read_counts(path).table.tolist() == [[10, 30]]


def test_what_is_ambiguous_asks_for_an_option(write):
    path = write("setting,outcome,count\nZZZZ,10,5")
    with pytest.raises(InputError, match="row 2.*--outcomes"):
        read_counts(path)
    assert [read_counts(path, outcomes=x).table.argmax() for x in ("bits", "decimal")] == [2, 10]
    path = write("setting;outcome;count\nZ;0;1,234")
    with pytest.raises(InputError, match="row 2.*--decimal"):
        read_counts(path)
    assert [read_counts(path, decimal=x).table.sum() for x in ("point", "comma")] == [1234, 1.234]


def test_numeric_cells_and_columns_of_remarks_are_not_ambiguous(write):
    assert read_counts(write(workbook([SHEET[0], ["Z", 0, 1.485]]))).table.sum() == 1.485
    assert read_counts(write("setting,outcome,Remarks\nZ,1,fine\nZ,1,")).table.tolist() == [[0, 2]]


def test_npz_with_bases_or_effects(write):
    unitaries = reference.haar_unitaries(5, 3, 1)
    counts = qtpipe.simulate(np.diag([0.5, 0.3, 0.2]), qtpipe.basis_design(unitaries), 100, seed=1)
    for arrays in ({"bases": unitaries}, {"effects": reference.basis_effects(unitaries)}):
        read = read_counts(write(npz(counts=counts.table, **arrays), "a.npz"))
        assert_allclose(
            qtpipe.estimate(read, "LS").rho, qtpipe.estimate(counts, "LS").rho, atol=1e-12
        )


def test_projector_lists_honour_time_and_the_sign_of_r(write):
    path = write(
        "projector,count,time (s)\nH,50,1\nV,100,2\nD,50,1\nA,50,1\nR,90,1\nL,10,1\nR,180,2"
    )
    assert qtpipe.estimate(read_counts(path), "LS").rho[1, 0] == pytest.approx(-0.4j)
    assert qtpipe.estimate(read_counts(path, r_sign="plus"), "LS").rho[1, 0] == pytest.approx(0.4j)


KWIAT = """tomo_input = np.array([[1,0,80,1,0], [2,0,40,0,1],
    [1,0,150,0.7071,0.7071], [1,0,70,0.7071,0.7071j]])
intensity = [1, 1, 3, 1]
conf['NQubits'] = 1
conf['Crosstalk'] = [[1,0],[0,1]]
conf['Window'] = 0;
"""


def test_kwiat_layouts(write):
    expected = [[0.8, -0.2j], [0.2j, 0.2]]
    one_detector = "1,0,80,1,0\n2,0,40,0,1\n3,0,150,1,1\n1,0,70,1,0+1i"
    two_detectors = "1,0,0,80,20,1,0\n5,0,0,250,250,1,1\n1,0,0,70,30,1,1i"
    for text in (KWIAT, one_detector, two_detectors):
        assert_allclose(qtpipe.estimate(read_counts(write(text)), "LS").rho, expected, atol=1e-12)


HEADER = "setting,outcome,count\n"
BAD = [
    ("", "empty"),
    (HEADER, "row 1: the header has no data"),
    (HEADER + "XX,00,5\nXX,01,-2", "row 3: the count -2 is negative"),
    (HEADER + "XX,00,5\n\nXX,01,", "row 4: the count is missing"),
    (HEADER + "XX,00,nan", "row 2: 'nan' is not a number"),
    (HEADER + "XX,00,(5)", "row 2: .* is not a number"),
    (HEADER + "XX,00,5,5", "row 2: 4 cells"),
    (HEADER + "XX,00,5\nXY,00,5\nXXX,00,1", "row 4: the setting 'XXX' has length 3"),
    (HEADER + "XXX,000,5\nXXX,01,1", "row 3: the outcome '01' has length 2"),
    (HEADER + "XX,00,5\nXX,02,1", "row 3: the outcome '02'"),
    (HEADER + "XQ,00,5", "row 2: the setting 'XQ'"),
    (HEADER + "XX,00,0", "all counts are zero"),
    (HEADER + "X" * 30 + "," + "0" * 30 + ",1", "row 2: .* 30 qubits; the limit is 12"),
    ("setting,outcome,Anzahl\nXX,00,5", "'Anzahl', may hold counts"),
    ("setting,00,,10,11\nXX,1,2,3,4", "row 1: column 3, '', is not an outcome"),
    (workbook([*SHEET[:1], ["Z", 0, "1.485"]]), "row 2: '1.485' may have a thousands mark"),
    ("setting,outcome,count,counts\nXX,00,5,6", "both 'count' and 'counts'"),
    ("a,b,c\nXX,00,5", "row 1: expected a header"),
    ("setting,0,1\nX,5,\n", "row 2, column 3: the count is missing"),
    ("projector,count\nH,1\nV,2\nH,3", "row 4: H is listed more often"),
    ('{"XX": {"00": -1}}', "at 'XX', '00': the count -1 is negative"),
    ('{"XX": {"00": true}}', "not a number"),
    ('{"XX": {"00": 1}', "line 1: not valid JSON"),
    ("[" * 100_000, "nested too deeply"),
    (workbook(SHEET, [row[:2] for row in SHEET]), "both hold counts"),
    (npz(counts=np.ones((1, 2)), bases=[[[1, 1], [0, 1]]]), "basis 0 is not unitary"),
    (npz(counts=np.array([{}]), bases=[np.eye(2)]), "never unpickled"),
    (pickle.dumps({"Z": {"0": 1}}), "neither text nor|expected a header"),
    (KWIAT + "import os", "line 7: .* never run"),
    (KWIAT.replace("80", "exit()"), "line 1: only plain numbers"),
    (KWIAT + "conf['Crosstalk'] = [[0.9, -0.1], [0.1, 0.9]]", "crosstalk: expected"),
    (KWIAT + "conf['NQubits'] = 2", "laid out for 1"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_names_file_place_and_cause(write, content, message):
    with pytest.raises(InputError, match=f"counts.csv: .*(?:{message})"):
        read_counts(write(content))


def test_readout_from_numbers_and_from_calibration_counts(write):
    flips = np.array([[[0.98, 0.05], [0.02, 0.95]], [[0.9, 0.2], [0.1, 0.8]]])
    full, rho = np.kron(*flips), qtpipe.random_state(2, 2, 1)
    table = reference.probabilities(reference.pauli_effects(2), rho) @ full.T * 1000
    data = {
        s: dict(enumerate(row)) for s, row in zip(reference.pauli_settings(2), table, strict=True)
    }

    def calibration(prepared):
        return {f"{t:02b}": {f"{o:02b}": 1e4 * full[o, t] for o in range(4)} for t in prepared}

    rows = [f"{t},{o},{n}" for t, row in calibration([0, 3]).items() for o, n in row.items()]
    for readout in (
        "0.02,0.05;0.1,0.2",
        flips,
        write(json.dumps(full.tolist()), "matrix.json"),
        write(json.dumps(calibration(range(4))), "full.json"),
        write("\n".join(["prepared,outcome,count", *rows]), "ends.csv"),
    ):
        assert_allclose(
            qtpipe.estimate(read_counts(data, readout=readout), "LS").rho, rho, atol=1e-10
        )
    assert np.abs(qtpipe.estimate(read_counts(data), "LS").rho - rho).max() > 0.03
    with pytest.raises(InputError, match="qubit 1 from the left was never prepared in 1"):
        read_counts(data, readout=calibration([0, 1]))


def test_states_from_files(write):
    expected = [[0.36, -0.48j], [0.48j, 0.64]]
    parts = {"real": np.real(expected).tolist(), "imag": np.imag(expected).tolist()}
    for content in (
        "0.6\n0.8i",
        "0,36;-0,48i\n0,48i;0,64",
        json.dumps(parts),
        npz(rho=expected),
        '[0.6, "0.8j"]',
    ):
        assert_allclose(qtpipe.read_state(write(content)), expected, atol=1e-15)


SEEDS = [
    *SAME_COUNTS.values(),
    KWIAT,
    "projector,count\nH,5\nV,6\nD,3\nR,4",
    "1,0,0,80,20,1,0\n1,0,0,7,3,1,1i",
]
SEEDS.append(json.dumps([{"counts": {"01": 3}, "metadata": {"m_idx": [0, 1], "clbits": [0, 1]}}]))
SPLICES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"-",
    b"1e999",
    b"9" * 30,
    b"[",
    b"]",
    b"{}",
    b"null",
    b"\0",
    b"\xff",
    b".",
    b"0x",
]


@pytest.mark.parametrize("index", range(len(SEEDS)))
@pytest.mark.filterwarnings("ignore::qtpipe.TomographyWarning")
def test_damaged_files_give_a_result_or_a_clear_error(write, index):
    rng, original = np.random.default_rng(index), SEEDS[index]
    refused = 0
    for _ in range(120):
        data = bytearray(original.encode() if isinstance(original, str) else original)
        for _ in range(rng.integers(1, 4)):
            start = int(len(data) * rng.random() ** 2)
            data[start : start + rng.choice([0, 1, 3, 10**6], p=[0.3, 0.4, 0.2, 0.1])] = SPLICES[
                rng.integers(len(SPLICES))
            ]
        try:
            assert np.isfinite(read_counts(write(bytes(data))).table).all()
        except InputError as error:
            assert "counts.csv" in str(error)
            refused += 1
    assert refused
