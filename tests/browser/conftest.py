import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

_QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"


# Playwright drives an ordinary Firefox, such as Debian's, through the channel "moz-firefox".
_BROWSERS = {
    "chromium": (("chromium", "chromium-browser"), {"args": _QUIET.split()}),
    "firefox": (("firefox-esr", "firefox"), {"channel": "moz-firefox"}),
}


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="session")
def browser(playwright, request):
    name = getattr(request, "param", "chromium")
    programs, options = _BROWSERS[name]
    path = os.environ.get(name.upper()) or next(filter(None, map(shutil.which, programs)), None)
    assert path, f"install {name}, or give its path in {name.upper()}"
    launched = getattr(playwright, name).launch(executable_path=path, **options)
    yield launched
    launched.close()


@pytest.fixture
def page(browser):
    """A page that fails its test on a script error, or on a request that leaves this machine."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 800}), []
    page.on("pageerror", lambda error: faults.append(error))

    def screen(route):
        if route.request.url.startswith(("file:", "data:", "blob:", "http://127.0.0.1:")):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    page.route("**/*", screen)
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="session")
def address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = subprocess.Popen(
        [Path(sys.executable).with_name("qtpipe"), "app", "--port", str(port)]
    )
    try:
        for _ in range(300):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture
def app(page, address):
    page.goto(address)
    expect(page.locator("#headline")).to_contain_text("Simulated data")
    return page
