"""Stepping through a signature, checked with Python's integers and hashlib."""
import hashlib

from selenium.webdriver.common.keys import Keys

Q = 2 ** 511 + 2 ** 255 + 2 ** 127 + 2 ** 100 + 1923
P = Q - 1923 + 2 ** 50 + 1437


def number(page, step, radix=16):
    return int(page.wait(f"[data-step={step}] .value").replace(" ", ""), radix)


def digest(name, text):
    return int(hashlib.new(name, text.encode()).hexdigest(), 16)


def check_picture(page, before, after):
    page.wait(".flips figcaption", f"{(before ^ after).bit_count()} of")
    drawn = page.run("return [...document.querySelectorAll('.avalanche svg')].map(grid =>"
                     " [...grid.children].map(dot => +dot.classList.contains('set')).join(''))")
    assert [int(bits, 2) for bits in drawn] == [before, after, before ^ after]


def test_the_papers_example_is_one_click_away(page, api):
    d = pow(7, -1, (P - 1) * (Q - 1))
    m = digest("sha1", "Elektrotehnicki fakultet u Beogradu.")
    page.open(api.token)
    page.click("#keys .paper")
    assert (number(page, "n"), number(page, "d")) == (P * Q, d)
    page.wait("#warnings", "Fermat")
    page.click("#radix [value='2']")
    assert number(page, "n", 2) == P * Q and page.texts("[data-step=e] .value") == ["111"]
    page.press(Keys.ARROW_RIGHT, Keys.ARROW_RIGHT)
    assert number(page, "n", 10) == P * Q

    page.click("#next")
    assert number(page, "hash", 10) == m
    page.click("[data-step=sha1_state_1] summary")
    page.wait("tbody tr")
    assert len(page.texts("tbody tr")) == 80
    page.click("[data-stage=sign]")
    assert number(page, "s", 10) == pow(m, d, P * Q)
    page.click("#next")
    assert number(page, "recovered", 10) == m and page.texts("#steps .verdict h2") == ["Valid"]


def test_the_picture_of_flipped_bits(page, api):
    title = "Advanced Computing: An International Journal (ACIJ)"
    page.open(api.token, "explain")
    page.click("#paper-hashes")
    check_picture(page, digest("sha1", title), digest("sha1", title.replace(":", "")))
    page.fill("#other-text", "<b>")
    page.press(Keys.ENTER)
    check_picture(page, digest("sha1", title), digest("sha1", "<b>"))

    page.fill("#explain-p", f"{3 * P:x}")
    page.press(Keys.ENTER)
    page.wait("#explain-form .alert", "divisible by 3")
    assert page.texts("#steps") == []


def test_throwaway_keys_and_coloured_fields(page, api):
    page.open(api.token, "explain")
    page.fill("#explain-text", "hello")
    page.click("#explain-form button")
    page.wait("[data-step=p_candidates]")
    page.click("[data-stage=padding]")
    assert page.texts(".legend dt") == ["start", "padding", "separator", "digest info", "hash"]
    assert page.texts(".value .field")[-1] == hashlib.sha256(b"hello").digest().hex(" ")
    runs, legend = page.run("return ['.value .field', '.legend dt'].map(selector =>"
                            " [...document.querySelectorAll(selector)]"
                            ".map(e => getComputedStyle(e).backgroundColor))")
    assert runs == legend and len(set(runs)) == 5

    page.choose("#explain-type", "ecdsa-p384")
    page.choose("#explain-hash", "sha3-224")
    page.click("#explain-form button")
    page.wait("[data-step=Q]")
    assert page.texts("#stages button") == ["1Key", "2Hash", "3Sign", "4Verify"]
    page.click("#next")
    check_picture(page, digest("sha3-224", "hello"), digest("sha3-224", "hell!"))
