import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.study.planning.fingerprint import plugin_fingerprint
from qtpipe.study.stages.state_families import draw_family

RNG = np.random.default_rng
PACKAGE = {
    "mine.py": "import tools.fits",
    "tools/__init__.py": "from . import first",
    "tools/first.py": "",
    "tools/fits.py": "from .deep.inner import SHARE",
    "tools/deep/inner.py": "from ..shared import SHARE",
    "tools/shared.py": "SHARE = 1",
    "tools/unused.py": "",
}


@pytest.mark.parametrize("edited", PACKAGE)
def test_a_plugins_hash_follows_its_imports(tmp_path, edited):
    for copy in ("before", "after"):
        for name, text in PACKAGE.items():
            path = tmp_path / copy / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text + "\n" * (copy == "after" and name == edited))
    before, after = (
        plugin_fingerprint(tmp_path / copy / "mine.py") for copy in ("before", "after")
    )
    assert (before == after) == (edited == "tools/unused.py")


def test_a_state_file_must_suit_the_sweep(tmp_path):
    np.savetxt(path := tmp_path / "rho.csv", np.eye(4) / 4, delimiter=",")
    with pytest.raises(qtpipe.InputError, match="dimension 4, but the sweep has 3 qubits"):
        draw_family({"kind": "file", "file": str(path)}, 3, RNG(1))
    path.write_text("0.667,0.471\n0.471,0.332")
    with pytest.warns(qtpipe.TomographyWarning, match="a state only to its rounding"):
        rho = draw_family({"kind": "file", "file": str(path)}, 1, RNG(1))
    assert_allclose(np.linalg.eigvalsh(rho), [0, 1], atol=1e-12)
