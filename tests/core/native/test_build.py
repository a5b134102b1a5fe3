"""What the build asks of a compiler on each system, and what is said when there is no core."""

import queue
import sys

import pytest
from packaging import tags

import qtpipe
from qtpipe.core.basics.progress import announcing_to
from qtpipe.core.native import absence, build, library


@pytest.fixture
def on(monkeypatch):
    def toolchain(system, machine, platform, compiler="no-such-compiler"):
        with monkeypatch.context() as patch:
            patch.setattr(build, "sys", type("sys", (), {"platform": system}))
            patch.setattr("platform.machine", lambda: machine)
            patch.setattr("sysconfig.get_platform", lambda: platform)
            patch.setenv("CXX", compiler)
            return build.toolchain()

    return toolchain


@pytest.mark.parametrize("machine", ["arm64", "x86_64"])
@pytest.mark.parametrize("platform", ["macosx-11.1-arm64", "macosx-10.9-universal2"])
def test_a_macs_wheel_has_a_tag_that_installers_accept(on, machine, platform):
    tools = on("darwin", machine, platform)
    assert tools.tag in tags.mac_platforms((14, 2), machine)
    assert tools.tag.endswith(machine)
    assert tools.command[1:3] == ["-arch", machine]
    assert tools.tag == build.TARGETS[f"macos-{machine}"][2]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (r"C:\msys64\bin\g++.exe", [r"C:\msys64\bin\g++.exe"]),
        (r'"C:\Program Files\g++.exe" -m64', [r"C:\Program Files\g++.exe", "-m64"]),
        ("cache 'a #b'", ["cache", "a #b"]),
    ],
)
def test_a_windows_compiler_keeps_its_path_and_links_its_libraries_in(on, given, words):
    tools = on("win32", "AMD64", "win-amd64", given)
    assert tools.command[: len(words) + 1] == [*words, "-static"]
    assert tools.tag == "win_amd64"


def test_a_compilers_path_may_have_a_space(tmp_path):
    (compiler := tmp_path / "my c++.exe").touch(0o755)
    assert build.split_command(str(compiler)) == [str(compiler)]


def test_a_failed_build_says_why_and_leaves_nothing(tmp_path, capsys):
    failing = [sys.executable, "-c", "import os; os.write(2, b'\\xff no room'); exit(1)"]
    assert build.build(tmp_path, build.Toolchain(failing, "win32", "win_arm64")) == []
    assert "no room" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("patience", "choice", "method", "is_told"),
    [(0, "", "ML", True), (60, "", "ML", False), (0, "numpy", "ML", False), (0, "", "LS", False)],
)
def test_a_fit_that_is_slow_without_the_core_says_so_once(
    monkeypatch, tmp_path, patience, choice, method, is_told
):
    monkeypatch.setenv("QTPIPE_CORE_FOLDER", str(tmp_path))
    monkeypatch.setenv("QTPIPE_CORE", choice)
    monkeypatch.setattr(library, "_load", library._load.__wrapped__)
    monkeypatch.setattr(absence, "_PATIENCE_SECONDS", patience)
    monkeypatch.setattr("qtpipe.core.solvers.factored.watching_for_slowness", absence._Watch())
    counts = qtpipe.simulate(qtpipe.random_state(3, 2, 1), qtpipe.pauli_design(3), 100, seed=1)
    heard = queue.SimpleQueue()
    with announcing_to(heard.put):
        for _ in range(3):
            qtpipe.estimate(counts, method)
    if is_told:
        assert "the compiled core is not built" in heard.get(timeout=30)
    assert heard.empty()
