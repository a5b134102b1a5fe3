"""Advice has been tried: following it never ends in the same error, and it reads what it says."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from advice import offered
from projects import ROOT, unix_only

import qtpipe
from qtpipe import InputError, read_counts
from qtpipe.data.loading import trials
from qtpipe.data.readers.advice import LAYOUT_ONLY
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS

INPUTS = ROOT / "tests" / "data" / "inputs"
FILES = [
    x for x in sorted(INPUTS.glob("*/*")) if x.suffix in (".csv", ".json", ".txt", ".xlsx", ".mat")
]
SAMPLES = {"SECONDS": "1", "NUMBER": "1000"}


def as_keys(words):
    """Options as they are typed, as the keys of `read_series`."""
    options = re.findall(r"--([a-z-]+)(?:\0(?!--)([^\0]*))?", "\0".join(words))
    return [{key: value or True} if key != "layout" else value for key, value in options]


def attempt(path, layouts):
    try:
        found = qtpipe.read_series(path, layout=layouts)
    except InputError as error:
        return str(error)
    return found if found[0].shots else found[0].error or found


@pytest.mark.filterwarnings("ignore::qtpipe.TomographyWarning")
@pytest.mark.parametrize("is_process", [False, True])
def test_following_the_first_advice_leads_on(is_process):
    followed = 0
    for path in (x for x in FILES if x.stat().st_size < 6000):
        layouts, causes = [{"process": is_process}], []
        while isinstance(found := attempt(path, layouts), str) and offered(found):
            assert found.partition("; ")[0] not in causes, path
            causes.append(found.partition("; ")[0])
            message, words = found, offered(found)[0]
            if re.search("LETTER|STATE", " ".join(words)):
                break
            layouts += as_keys(
                [re.sub("|".join(SAMPLES), lambda x: SAMPLES[x[0]], y) for y in words]
            )
        if causes and not isinstance(found, str):
            followed += 1
            shown = re.search(
                r"reads (?:[\d,]+ data sets, beginning with )?(.*?)(?: and \d|[,)])", message
            )
            assert shown and shown[1] in found[0].counts.design.describe(), (path, message)
        elif causes and not offered(found):
            assert "another fault" in message, path
    assert followed >= (1 if is_process else 20)


def test_an_input_in_two_columns_is_advised_and_right(inputs, cli, cli_json):
    (words,) = offered(cli("process", "reading/p32.csv")[2])
    assert "inputs" in words[1]
    found = cli_json("process", "reading/p32.csv", *words, "--bootstrap", 0)
    twin = cli_json("process", "reading/p14.json", "--bootstrap", 0)  # of the same gate
    choi = [np.array(x["estimates"]["ML"]["choi"]["imag"]) for x in (found, twin)]
    assert np.abs(choi[0] - choi[1]).max() < 0.03


def refusal(source, **keys):
    with pytest.raises(InputError) as caught:
        read_counts(source, **keys)
    return str(caught.value)


def test_an_option_is_shown_with_what_it_reads(inputs):
    message = refusal("reading/s22.csv")
    assert offered(message)[0] == ["--by", "delay_ns"]
    assert "3 data sets" in message and "Bloch vector (0.29, 0.63, -0.56)" in message


def test_a_guess_that_no_state_explains_is_not_offered(write):
    rates = {"H": 900, "V": 100, "D": 500, "A": 500, "R": 700, "L": 300}
    rows = [f"{x},{y},{9000 if x in 'HV' else 800 + y}" for x, y in rates.items()]
    message = refusal(write("\n".join(["pol,foo,bar", *rows])))
    assert offered(message) == [["--layout", "{columns: {count: foo}}"]]


def test_a_space_among_digits_is_no_unit(write):
    assert read_counts(write("setting,0,1\nZ,4 104,381")).table.tolist() == [[4104, 381]]


def test_of_two_decimal_marks_the_one_that_gives_whole_counts_is_offered(write):
    rows = [f"{t};{x};{n};900" for t, n in ((1, "1.250"), (2, "600")) for x in "XYZ"]
    path = write("\n".join(["t;setting;0;1", *rows]))
    (first, _) = qtpipe.read_series(path, by="t")
    assert offered(first.error) == [["--decimal", "comma"]]
    series = qtpipe.read_series(path, by="t", decimal="comma")
    assert [x.counts.table.sum() for x in series] == [6450, 4500]


def test_an_option_that_meets_another_fault_says_so(write):
    message = refusal(write("setting,outcome,count\nX90,0,5\nX90,1,-4"))
    assert "gets as far as another fault: row 3: the count -4 is negative" in message


def test_options_that_a_large_file_leaves_untried_are_marked(write, monkeypatch):
    monkeypatch.setattr(trials, "_MOST_BYTES", 10)
    with pytest.warns(qtpipe.TomographyWarning, match="was not tried"):
        read_counts(write("projector,count,time\nH,5,2000\nV,9,2000"), dark_counts="1 mHz")


@unix_only
def test_advice_is_tried_on_a_pipe():
    command = [Path(sys.executable).with_name("qtpipe"), "estimate", "/dev/stdin"]
    text = "setting,0,1\nI,90,10\nX90,50,50\nY90,50,50"
    done = subprocess.run(command, input=text, text=True, capture_output=True, check=False)
    assert "--pulse-sense left (each reads 3 local settings" in done.stderr


def test_advice_knows_which_keys_are_flags():
    assert {key for key, option in LAYOUT_OPTIONS.items() if not option.group} == LAYOUT_ONLY


def test_an_explicit_argument_overrides_the_layout():
    counts, layout = {"XZ": {"01": 5}}, {"bit_order": "little"}
    assert read_counts(counts, layout=layout).table.tolist() == [[0, 0, 5, 0]]
    assert read_counts(counts, layout=layout, bit_order="big").table.tolist() == [[0, 5, 0, 0]]
