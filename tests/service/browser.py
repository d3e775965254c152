"""Headless Chromium, with waits on what a reader would see."""
import os
import shutil

from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select

from tests.service.daemon import eventually

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server"]


class Browser:
    def __init__(self, folder):
        self.downloads = folder / "downloads"
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in FLAGS + [f"--user-data-dir={folder / 'profile'}"] + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        options.ignore_local_proxy_environment_variables()
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
        self.driver.execute_cdp_cmd("Browser.setDownloadBehavior",
                                    {"behavior": "allow", "downloadPath": str(self.downloads)})
        self.emulate()

    def emulate(self, width=1280, height=900, scheme="light"):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                    {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia",
                                    {"features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def run(self, script, *arguments):
        """Waits for a promise, if the script returns one."""
        return self.driver.execute_script(script, *arguments)

    def open(self, daemon, route=""):
        if self.driver.current_url.split("#")[0] == f"{daemon.url}/":
            self.go(route)
        else:
            self.driver.get(f"{daemon.url}/#/{route}")

    def go(self, route):
        """Returns once the view before has gone, so that nothing of it can be mistaken for this one."""
        self.run("history.pushState(null, '', arguments[0]); dispatchEvent(new HashChangeEvent('hashchange'))",
                 f"#/{route}")

    def settle(self):
        eventually(lambda: self.count("main > *") and not self.count(".loading, .value:empty"))

    def count(self, selector):
        return self.run("return document.querySelectorAll(arguments[0]).length", selector)

    def find(self, selector):
        return eventually(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector))[0]

    def text(self, selector="main"):
        return self.run("return [...document.querySelectorAll(arguments[0])].map(e => e.innerText).join('\\n')",
                        selector)

    def wait_for(self, words, selector="main"):
        try:
            eventually(lambda: words in self.text(selector))
        except AssertionError:
            raise AssertionError(f"{selector} never said {words!r}; the page says:\n{self.text('body')}") from None

    def press(self, label, within="main"):
        def click():
            try:
                for control in self.driver.find_elements(By.CSS_SELECTOR, f"{within} :is(button, a, summary)"):
                    if control.text == label and not control.get_attribute("aria-busy"):
                        control.click()
                        return True
            except StaleElementReferenceException:
                return False
        eventually(click)

    def type(self, selector, text):
        field = self.find(selector)
        field.clear()
        field.send_keys(text)

    def choose(self, selector, label):
        Select(self.find(selector)).select_by_visible_text(label)

    def console(self):
        """The errors and warnings since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] in ("SEVERE", "WARNING")]

    def expect_refusals(self, *statuses):
        """Chromium logs every failed request, even one that the page handles."""
        messages = self.console()
        assert messages
        assert all(any(f"status of {status}" in each for status in statuses) for each in messages), messages
