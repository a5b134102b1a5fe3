import json

import numpy as np
import pytest

from qtpipe.reports.summary import matrix_of

pytestmark = pytest.mark.usefixtures("inputs")


def test_a_reused_folder_loses_our_stale_files_and_none_of_the_users(cli, tmp_path):
    def run(*words):
        return cli("estimate", *words, "--bootstrap", 0, "--out", tmp_path)

    assert run("clean/1q.csv", "--method", "LS,PLS")[0] == 0
    (tmp_path / "rho_mine.csv").write_text("mine")
    (tmp_path / "rho_PLS.csv").write_text("edited")
    assert run("misread/sweep.csv", "--by", "delay_us")[0] == 0
    assert run("clean/1q.csv")[0] == 0
    names = {path.name for path in tmp_path.glob("[rsd]*") if path.suffix != ".png"}
    assert names == {
        "report.html",
        "report.json",
        "rho_ML.csv",
        "rho_ML.npy",
        "rho_mine.csv",
        "rho_PLS.csv",
        "spectrum.pdf",
    }
    report = json.loads((tmp_path / "report.json").read_text())
    status, _, err = run("clean/2q.csv", "--method", "PLS")
    assert (status, (tmp_path / "rho_PLS.csv").read_text()) == (2, "edited")
    assert "would overwrite" in err
    assert np.array_equal(np.load(tmp_path / "rho_ML.npy"), matrix_of(report["estimates"]["ML"]))
