import os
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from helpers import Daemon, tool
from hypothesis import HealthCheck, settings

import graypoint.runtime  # noqa: F401 - switches onnxruntime's telemetry off before any test imports it
from graypoint import Corrector, models

os.environ["OPENVINO_TELEMETRY_OPTOUT"] = "1"
sys.modules["openvino_telemetry"] = None  # OpenVINO then falls back on a stub that sends nothing

settings.register_profile(
    "quick", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Away from the checkout's config.yaml."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def corrector():
    return Corrector()


@pytest.fixture(scope="session", params=models.NAMES)
def model(request):
    return request.param


@pytest.fixture
def daemon(tmp_path):
    """Not yet started. Its inbox exists."""
    daemon = Daemon(tmp_path)
    yield daemon
    daemon.kill()


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = tool("chromium", "chromium-browser", "google-chrome")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*offline, "--force-color-profile=srgb"])


@pytest.fixture
def page(browser):
    """Fails the test on a script error, or on a request that leaves this machine."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 860}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.removeprefix("blob:").startswith("http://127.0.0.1") or faults.append(r.url))
    yield page
    page.close()
    assert not faults


@pytest.fixture
def site(tmp_path):
    """The address of a static server over the test's folder."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    server.server_close()
