"""Firefox and WebKit, through WebDriver. Each downloads to a folder, and calls nothing but this machine."""

import os
import subprocess
from contextlib import contextmanager

from helpers import eventually, put, tool
from selenium import webdriver
from selenium.webdriver.webkitgtk.service import Service as WebKitService

os.environ["SE_AVOID_STATS"] = "true"
os.environ["SE_OFFLINE"] = "true"

WINDOW = (1400, 900)
_FIREFOX_STAYS_OFFLINE = {
    "app.normandy.enabled": False,
    "app.update.auto": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "extensions.getAddons.cache.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "toolkit.telemetry.enabled": False,
}


@contextmanager
def firefox(folder):
    options = webdriver.FirefoxOptions()
    options.binary_location = tool("firefox-esr", "firefox")
    options.add_argument("-headless")
    downloads = {"browser.download.folderList": 2, "browser.download.dir": str(folder / "Downloads")}
    for name, value in (_FIREFOX_STAYS_OFFLINE | downloads).items():
        options.set_preference(name, value)
    service = webdriver.FirefoxService(tool("geckodriver"), env=os.environ | {"HOME": str(folder)})
    with webdriver.Firefox(options, service) as driver:
        driver.set_window_size(*WINDOW)
        yield driver


@contextmanager
def webkit(folder):
    """Safari's engine, in WebKitGTK's own small browser."""
    put(folder / ".config" / "user-dirs.dirs", 'XDG_DOWNLOAD_DIR="$HOME/Downloads"\n')
    with _screen(folder) as display:
        surroundings = {"DISPLAY": display, "HOME": str(folder), "XDG_CONFIG_HOME": str(folder / ".config")}
        service = WebKitService(tool("WebKitWebDriver"), env=os.environ | surroundings)
        with webdriver.WebKitGTK(webdriver.WebKitGTKOptions(), service) as driver:
            driver.set_window_size(*WINDOW)
            yield driver


@contextmanager
def _screen(folder):
    """WebKitGTK has no headless mode. Xvfb writes the number of a free display."""
    number = put(folder / "display", "")
    command = [tool("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "{}x{}x24".format(*WINDOW)]
    with number.open("w") as output, subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{eventually(lambda: number.read_text().strip())}"
        finally:
            server.terminate()
