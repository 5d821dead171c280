"""Every view, wide and narrow, light and dark: it fits, is labelled and can be read."""
import os
from pathlib import Path

import pytest
from selenium.webdriver.common.keys import Keys

# Text below WCAG 2's contrast of 4.5 (success criterion 1.4.3), and controls without a name.
FAULTS = """
const channels = colour => colour.match(/[\\d.]+/g).map(Number);
const luminance = colour => channels(colour).slice(0, 3).map(c => c / 255)
    .map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
    .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
const ground = e => channels(getComputedStyle(e).backgroundColor)[3] === 0
    ? ground(e.parentElement) : getComputedStyle(e).backgroundColor;
const faults = [];
for (const e of document.querySelectorAll('body *')) {
    if (!e.checkVisibility()) continue;
    if (e.matches('input, select, textarea') && !e.labels.length && !e.ariaLabel)
        faults.push(`no label: ${e.id}`);
    if (![...e.childNodes].some(n => n.nodeType === Node.TEXT_NODE && n.data.trim())) continue;
    const ratio = luminance(getComputedStyle(e).color) / luminance(ground(e));
    if (Math.max(ratio, 1 / ratio) < 4.5) faults.push(`faint: ${e.textContent.slice(0, 30)}`);
}
if (document.documentElement.scrollWidth > innerWidth) faults.push('wider than the screen');
if ((luminance(ground(document.body)) < 0.2) !== arguments[0]) faults.push('wrong scheme');
return faults;
"""


@pytest.mark.parametrize("width, scheme", [(1200, "light"), (340, "dark")])
def test_every_view(page, api, rsa_key, width, scheme):
    folder = Path(os.environ.get("SCREENSHOTS", "build/console"))
    folder.mkdir(parents=True, exist_ok=True)

    def look(name, scrolled_to="body"):
        page.run("document.querySelector(arguments[0]).scrollIntoView()", scrolled_to)
        page.driver.save_screenshot(str(folder / f"{name}-{width}-{scheme}.png"))
        assert page.run(FAULTS, scheme == "dark") == [], name

    narrow = width < 800
    api.create_key(name=f"{scheme}-" + "long" * 30, publish=True)
    page.emulate(width, 900, scheme)
    page.load()
    look("token")
    page.enter(api.token)
    look("keys")
    page.click("[data-key=releases] [data-action=public]")
    page.wait("#public-key", "BEGIN")
    look("public-key")
    page.press(Keys.ESCAPE)

    page.click("[data-key=releases] [data-action=sign]")
    page.wait("#text")
    page.fill("#text", "Release 1.4.0 is approved.")
    page.choose("#option-padding", "pss")
    page.click("#submit")
    page.wait("#signed")
    look("sign", "#outcome" if narrow else "body")
    page.click("#verify-it")
    page.wait("#outcome h2", "Valid")
    page.choose("#option-padding", "pkcs1")
    page.click("#submit")
    page.wait(".diagnosis")
    look("verify", "#outcome" if narrow else "body")

    page.go("explain")
    page.click("#explain-form button")
    page.wait("[data-step=n]")
    page.click("[data-stage=padding]")
    page.click("#explain h1")  # takes the pointer off the button
    look("padding", ".stepper" if narrow else "body")
    page.click("#paper-hashes")
    page.wait(".avalanche")
    look("avalanche", "[data-step=hash]")
    page.click("summary")
    page.wait("tbody")
    look("paper", "#walk" if narrow else "body")
