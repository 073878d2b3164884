"""Debian's Chromium, with no window and no reach beyond loopback."""

import os
import shutil
import time
from typing import Any

from selenium.webdriver import ActionChains, Chrome, ChromeOptions
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from site_rig import PASSWORD, Site, eventually

FLAGS = ["--headless=new", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--disable-dev-shm-usage", "--mute-audio", "--lang=en-GB",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def program(name: str) -> str:
    if not (path := shutil.which(name)):
        raise RuntimeError(f"{name} is missing; run tools/install-deps test")
    return path


class Browser:
    def __init__(self, site: Site, *flags: str) -> None:
        options: Any = ChromeOptions()
        options.binary_location = program("chromium")
        # Chromium's sandbox refuses root.
        for flag in [*FLAGS, *flags, *["--no-sandbox"] * (os.geteuid() == 0)]:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver: Any = Chrome(service=Service(program("chromedriver")), options=options)
        site.callback(self.driver.quit)
        self.site = site
        self.resize(1440, 900)

    def resize(self, width: int, height: int, is_phone: bool = False) -> None:
        self.order("Emulation.setDeviceMetricsOverride", width=width, height=height,
                   deviceScaleFactor=1, mobile=is_phone)
        self.order("Emulation.setTouchEmulationEnabled", enabled=is_phone)

    def order(self, command: str, **arguments: object) -> Any:
        return self.driver.execute_cdp_cmd(command, arguments)

    def open(self, view: str = "", user: str = "", port: int = 0) -> None:
        self.driver.get(f"http://127.0.0.1:{port or self.site.port}/#/{view}")
        if user:
            self.log_in(user)
        eventually(self.is_live)

    def log_in(self, user: str, password: str = PASSWORD) -> None:
        eventually(lambda: self.texts("#login"))
        self.type("#login [name=user]", user)
        self.type("#login [name=password]", password + "\n")

    def run(self, script: str, *arguments: object) -> Any:
        return self.driver.execute_script(script, *arguments)

    def is_live(self) -> bool:
        return bool(self.run("return document.body.dataset.live") == "true")

    def texts(self, selector: str) -> list[str]:
        """Of the elements that can be seen."""
        return list(self.run("""return [...document.querySelectorAll(arguments[0])]
            .filter(element => element.checkVisibility())
            .map(element => element.innerText?.replace(/\\s+/g, " ").trim() ?? "")""", selector))

    def text(self, selector: str = "body") -> str:
        return " | ".join(self.texts(selector))

    def shows(self, selector: str, wanted: str) -> None:
        try:
            eventually(lambda: wanted in self.text(selector) or self.text(selector), True)
        except AssertionError as failure:
            failure.add_note(f"The whole page reads: {self.text()[:3000]}")
            raise

    def click(self, selector: str) -> None:
        """As a person does: once it is there, and after a moment to read it."""
        eventually(lambda: self.texts(f"{selector}:not(:disabled)"))
        time.sleep(0.7)
        self.driver.find_element(By.CSS_SELECTOR, selector).click()

    def type(self, selector: str, text: str) -> None:
        element = self.driver.find_element(By.CSS_SELECTOR, selector)
        element.clear()
        element.send_keys(text)

    def press(self, *keys: str) -> None:
        chain: Any = ActionChains
        chain(self.driver).send_keys(*keys).perform()

    def complaints(self) -> list[str]:
        """The page's errors, and what its content policy has had to stop."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] == "SEVERE" and entry["source"] != "network"]
