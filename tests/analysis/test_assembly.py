import qtpipe
from qtpipe import analyse, named_state, pauli_design, simulate

BELL = named_state("bell")


def test_undefined_quantities_are_left_out():
    counts = simulate(BELL, pauli_design(2), 50, seed=1)
    estimates = analyse(counts, ["LS", "ML"], target=named_state("bell", noise=0.1), bootstrap=20)[
        "estimates"
    ]
    state_only = {"entropy", "concurrence", "negativity", "fidelity"}
    assert not state_only & {*estimates["LS"], *estimates["LS"]["intervals"]}
    assert state_only <= estimates["ML"].keys() & estimates["ML"]["intervals"].keys()
    assert "bures" not in estimates["LS"]["losses"]


def test_all_skips_what_cannot_run_and_says_why():
    counts = qtpipe.Counts(pauli_design(1), [[10.5, 3], [4, 9], [6, 7]])
    report = analyse(counts, "all", bootstrap=0)
    assert report["declined"].keys() == {"TLS", "TGLS", "cvML"}
    assert "whole counts" in report["declined"]["TLS"]
    assert analyse(counts, "all", bootstrap=0, threshold=0.1)["declined"].keys() == {"cvML"}
