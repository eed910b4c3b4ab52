import io
import os
import subprocess
import sys
import tarfile
import tempfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import exiftool
import pytest
from helpers import DATA, DESKTOP, RELEASES, ROOT, Daemon, cannot_mount, missing, missing_data, tool
from hypothesis import HealthCheck, settings

import graypoint.engine.sessions  # noqa: F401 - switches onnxruntime's telemetry off before any test imports it
from graypoint import Corrector, models

os.environ["OPENVINO_TELEMETRY_OPTOUT"] = "1"
sys.modules["openvino_telemetry"] = None  # OpenVINO then falls back on a stub that sends nothing

settings.register_profile(
    "quick", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

CHROMIUM_FEATURES_OFF = (
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup"),  # an unseen address bar that costs each page a second
    # This list replaces Playwright's own, so it repeats what calls the network or unsettles a test.
    *("MediaRouter", "OptimizationHints", "NetworkTimeServiceQuerying", "AimEnabled", "PreconnectToSearch"),
    *("LensOverlay", "HttpsUpgrades", "HttpsFirstBalancedModeAutoEnable", "PaintHolding"),
    *("DestroyProfileOnBrowserClose", "AvoidUnnecessaryBeforeUnloadCheckSync"),
)


def pytest_sessionfinish():
    exiftool.stop()


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Away from the checkout's config.yaml."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def public_data():
    if not DATA.is_dir():
        missing_data()


@pytest.fixture(scope="session")
def corrector():
    return Corrector()


@pytest.fixture(scope="session", params=models.WHITE_BALANCE)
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
    flags = [*offline, "--force-color-profile=srgb", f"--disable-features={','.join(CHROMIUM_FEATURES_OFF)}"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def page(browser, request):
    """Fails the test on a script error, or on a request that leaves this machine. Its parameter is the device."""
    page = browser.new_page(**getattr(request, "param", DESKTOP))
    faults = []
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


@pytest.fixture
def other_disk(tmp_path):
    """An empty folder on another file system than the test's own."""
    parent = Path(os.environ.get("GRAYPOINT_OTHER_DISK", "/dev/shm"))
    if not parent.is_dir() or (parent.stat().st_dev, parent.drive) == (tmp_path.stat().st_dev, tmp_path.drive):
        missing("a second disk (set GRAYPOINT_OTHER_DISK)")
    with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@pytest.fixture
def mount():
    """Mounts a disk of the test's own on a folder: `mount(folder, "bindfs", source)`, or tmpfs options alone."""
    mounted = []

    def mount(folder, *command):
        if sys.platform != "linux" or os.geteuid():
            cannot_mount("mounting needs root on Linux")
        folder.mkdir(parents=True, exist_ok=True)
        command = ["mount", "-t", "tmpfs", "-o", *command, "tmpfs"] if len(command) == 1 else command
        if subprocess.run([tool(command[0]), *command[1:], folder]).returncode:
            cannot_mount("this machine refuses the mount")
        mounted.append(folder)

    yield mount
    for folder in reversed(mounted):
        subprocess.run(["umount", "--lazy", "--quiet", folder])


@pytest.fixture(scope="session")
def releases(tmp_path_factory):
    """Each release, from git's history: its models, and the environment in which `run` runs it."""
    return {version: _unpacked(commit, tmp_path_factory.mktemp("release")) for version, commit in RELEASES.items()}


@pytest.fixture(scope="session")
def release(releases):
    """The first."""
    return releases["0.1-format1"]


def _unpacked(commit, folder):
    archive = subprocess.run([tool("git"), "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        missing(f"the git history with {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    (folder / "core").rename(package := folder / "graypoint")
    for name in ("cli", "daemon", "export", "models", "photos", "picker", "training"):
        (folder / name).rename(package / name)
    return SimpleNamespace(models=package / "models", env=os.environ | {"PYTHONPATH": str(folder)})
