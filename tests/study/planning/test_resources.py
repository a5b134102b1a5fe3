from types import SimpleNamespace

from projects import DEFAULTS, ROOT

from qtpipe.study.planning.config import load_config
from qtpipe.study.planning.plan import Plan
from qtpipe.study.planning.resources import JobResources


def test_requests_grow_with_size_and_on_a_retry():
    request = JobResources(Plan(load_config(DEFAULTS), ROOT))
    small, large = (SimpleNamespace(cell=f"n{n}_r1_pauli_m100", estimator="ML") for n in (3, 7))
    assert request.threads(small, "estimate") < request.threads(large, "estimate")
    for resource in (request.mem_mb, request.runtime):
        assert (
            resource(small, 1, "estimate")
            < resource(large, 1, "estimate")
            == resource(large, 2, "estimate") / 2
        )
