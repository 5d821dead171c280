"""Listing, creating and rotating keys, and copying a public key."""
import json

from selenium.webdriver.common.keys import Keys

from harness import keyfiles


def test_create_rotate_and_copy(page, api):
    page.open(api.token)
    schemas = api.contract.document["components"]["schemas"]
    assert page.choices("#create-type") == schemas["NewKey"]["properties"]["type"]["enum"]
    page.fill("#create-name", "sessions")
    page.choose("#create-type", "ecdsa-p256")
    page.click("#create-form button")
    page.wait("[data-key=sessions]", "ecdsa-p256")

    page.click("[data-key=sessions] [data-action=rotate]")
    page.click("#rotate-cancel")
    page.click("[data-key=sessions] [data-action=rotate]")
    page.click("#rotate-form .primary")
    page.wait("[data-key=sessions]", "version 2")
    first, second = api.show("sessions")["versions"]

    page.click("[data-key=sessions] [data-action=public]")
    page.wait("#public-key", "BEGIN PUBLIC KEY")
    page.click("#public-form [data-copy]")
    page.wait("#public-form [data-copy]", "Copied")
    assert page.clipboard() == second["public_key"]
    page.choose("#public-version", "1")
    page.choose("#public-format", "jwk")
    assert json.loads(page.wait("#public-key", "kty"))["kid"] == first["kid"]
    page.press(Keys.ESCAPE)

    page.fill("#create-name", "sessions")
    page.click("#create-form button")
    page.wait("#create-form .alert", "sessions")


def test_a_long_list_is_read_to_its_end_and_filtered(page, api, rsa_private):
    names = [f"many-{number:03}" for number in range(101)]
    for name in names:
        api.create_key(name=name, deletable=True)
    api.import_key(keyfiles.spki(rsa_private), "many-public", deletable=True)
    page.open(api.token)
    assert len(page.texts("#key-list li")) == 100
    page.fill("#key-filter", "MANY-p")
    assert page.texts("#key-list h2") == ["many-public"]
    assert page.texts("#key-list button") == ["Public key", "Verify"]
    for name in names + ["many-public"]:
        api.delete(f"/v1/keys/{name}").ok(204)
    page.click("#list-form button")
    page.wait("#key-count", "0 of" if api.key_names() else "No keys")


def test_by_keyboard_alone(page, api):
    def tab_to(selector):
        for _ in range(15):
            page.press(Keys.TAB)
            if page.focus_is_on(selector):
                return
        raise AssertionError(f"Tab does not reach {selector}")

    page.load()
    page.wait("#token:focus")
    page.press(api.token, Keys.ENTER)
    page.wait("#keys h1:focus")
    tab_to("#create-name")
    page.press("typed", Keys.TAB, "ed", Keys.TAB, Keys.ENTER)
    page.wait("[data-key=typed]", "ed25519")
    tab_to("[data-key=typed] [data-action=sign]")
    page.press(Keys.ENTER)
    page.wait("#signing h1:focus")
    tab_to("#text")
    page.press("hello")
    tab_to("#submit")
    page.press(Keys.ENTER)
    assert api.verify("typed", text="hello", signature=page.wait("#signed"))["valid"]
    tab_to("#verify-it")
    page.press(Keys.SPACE)
    page.wait("#outcome h2", "Valid")
