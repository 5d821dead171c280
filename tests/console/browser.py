"""Headless Chromium, and the console's page as a user works it."""
import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness.waiting import wait_for

# The resolver rule leaves it nothing to reach but loopback.
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-dev-shm-usage",
         "--hide-scrollbars"]
# These only save time: no new process for each page, and none of the browser's own interface.
FLAGS += ["--disable-extensions", "--disable-software-rasterizer", "--in-process-gpu",
          "--disable-features=BackForwardCache,SpareRendererForSitePerProcess,"
          "ProactivelySwapBrowsingInstance,WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,"
          "PreloadTopChromeWebUI,OptimizationHints,AutofillServerCommunication"]


def program(variable, name):
    path = shutil.which(os.environ.get(variable, name))
    assert path, f"{name} is not on the path; set {variable}"
    return path


def start_chromium(profile):
    options = webdriver.ChromeOptions()
    options.binary_location = program("CHROMIUM", "chromium")
    for flag in FLAGS + [f"--user-data-dir={profile}"] + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=Service(program("CHROMEDRIVER", "chromedriver")),
                            options=options)


class Page:
    def __init__(self, driver, address):
        self.driver, self.address = driver, address
        self.run = driver.execute_script
        self.devtools = lambda command, **members: driver.execute_cdp_cmd(command, members)

    def emulate(self, width=1200, height=900, scheme="light"):
        self.devtools("Emulation.setDeviceMetricsOverride", width=width, height=height,
                      deviceScaleFactor=1, mobile=False)
        self.devtools("Emulation.setEmulatedMedia", features=[
            {"name": "prefers-color-scheme", "value": scheme},
            {"name": "prefers-reduced-motion", "value": "reduce"}])

    def load(self):
        self.driver.get(self.address + "/")

    def open(self, token, view="keys"):
        self.load()
        self.enter(token)
        self.go(view)

    def enter(self, token):
        self.fill("#token", token)
        self.click("#gate button")
        self.wait("#nav")

    def go(self, view):
        self.run("location.hash = arguments[0]", view)
        self.wait(f"nav [href='#{view}'][aria-current]")

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        """Of the visible elements that match."""
        return self.run("return [...document.querySelectorAll(arguments[0])]"
                        ".filter(e => e.checkVisibility()).map(e => e.textContent)", selector)

    def wait(self, selector, containing=""):
        return wait_for(lambda: [text for text in self.texts(selector) if containing in text],
                        f"{selector} with {containing!r}")[0]

    def click(self, selector):
        self.find(selector).click()

    def fill(self, selector, text):
        """As by pasting, which takes any character."""
        self.run("arguments[0].focus(); arguments[0].select()", self.find(selector))
        self.devtools("Input.insertText", text=text)

    def choose(self, selector, value):
        self.click(f"{selector} option[value='{value}']")

    def choices(self, selector):
        return self.run("return [...arguments[0].options].map(o => o.value)", self.find(selector))

    def press(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def focus_is_on(self, selector):
        return self.run("return document.activeElement.matches(arguments[0])", selector)

    def drop(self, path):
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for event in ("dragEnter", "dragOver", "drop"):
            self.devtools("Input.dispatchDragEvent", type=event, x=300, y=300, data=data)
        self.wait("#file-name", path.name)

    def clipboard(self):
        self.devtools("Browser.grantPermissions", permissions=["clipboardReadWrite"])
        return self.run("return navigator.clipboard.readText()")

    def complaints(self):
        """Exceptions and breaches of the content policy since the last call, but not refusals."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] == "SEVERE"
                and not (entry["source"] == "network" and "/v1/" in entry["message"])]
