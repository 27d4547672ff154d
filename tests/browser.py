"""Debian's Chromium, kept from every host but loopback."""

import os
import shutil

from selenium import webdriver

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


class Browser(webdriver.Chrome):
    def __init__(self):
        programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
        assert all(programs), "chromium and chromedriver must be on the PATH"
        options = webdriver.ChromeOptions()
        options.binary_location = programs[0]
        os.environ["no_proxy"] = "localhost,127.0.0.1"  # for the connection to chromedriver
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in _FLAGS + ("--no-sandbox",) * (os.geteuid() == 0):
            options.add_argument(flag)
        super().__init__(options, webdriver.ChromeService(programs[1]))
        self.emulate(1440, 1000)

    def emulate(self, width, height, dark=False, scale=1):
        size = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 500}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        scheme = {"name": "prefers-color-scheme", "value": "dark" if dark else "light"}
        self.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})

    def texts(self, selector):
        """Of the elements that can be seen."""
        script = """return [...document.querySelectorAll(arguments[0])]
            .filter((each) => each.checkVisibility()).map((each) => each.textContent)"""
        return self.execute_script(script, selector)

    def kill(self):
        self.quit()
