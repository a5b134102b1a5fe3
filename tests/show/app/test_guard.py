import pytest


@pytest.mark.parametrize(
    ("host", "origin", "allowed"),
    [
        ("127.0.0.1:8000", None, True),
        ("localhost:9", "http://localhost:9", True),
        ("[::1]:8000", "http://[::1]:8000", True),
        ("rebound.example:8000", None, False),
        ("localhost.example", None, False),
        ("x@localhost", None, False),
        ("127.0.0.1:8000", "https://page.example", False),
        ("127.0.0.1:8000", "http://127.0.0.1:9", False),
        ("127.0.0.1:8000", "null", False),
        ("", None, False),
    ],
)
def test_the_app_answers_loopback_names_only(host, origin, allowed):
    from qtpipe.show.app.guard import is_ours

    assert is_ours(host, origin) == allowed
