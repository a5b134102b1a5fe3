"""Keep other web pages out. Listening on loopback is not enough, as the user's browser is on it."""

from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import urlsplit

Application = Callable[[Any, Any, Any], Awaitable[None]]
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def is_ours(host: str, origin: str | None) -> bool:
    """Another name for this address is DNS rebinding; another origin is a page that calls us."""
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return False
    is_loopback = parts.hostname in _LOOPBACK and parts.netloc == host and "@" not in host
    return is_loopback and (origin is None or origin.lower() == f"http://{host}".lower())


def loopback_only(application: Application) -> Application:
    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", [])}
        if scope["type"] == "lifespan" or is_ours(headers.get(b"host", ""), headers.get(b"origin")):
            await application(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": []})
            await send({"type": "http.response.body", "body": b"Open the app at 127.0.0.1.\n"})

    return guarded
