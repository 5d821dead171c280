"""What is served, the content policy, the token, and the switch."""
import pytest
from selenium.common.exceptions import JavascriptException

from harness.daemon import ROOT, Daemon

WEB = ROOT / "daemon/console/web"
FOR_EDITORS = {"types.js", "jsconfig.json"}


def test_every_file_is_served_under_the_policy(api):
    for file in WEB.iterdir():
        reply = api.using(None).get("/" if file.name == "index.html" else f"/console/{file.name}")
        if file.name in FOR_EDITORS:
            reply.refused(404)
            continue
        policy = reply.headers["Content-Security-Policy"]
        assert reply.body == file.read_bytes()
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy and "*" not in policy and ":" not in policy


@pytest.mark.parametrize("how", [{"no_console": True}, {"env": {"SEALWAXD_NO_CONSOLE": "1"}}])
def test_it_can_be_switched_off(how):
    with Daemon(**how) as daemon:
        api = daemon.start().api
        for path in ("/", "/console/main.js"):
            api.get(path).refused(404, naming="switched off")
        api.get("/v1/keys").ok()


def test_control_the_browser_enforces_the_policy_and_a_breach_is_noticed(page):
    page.load()
    with pytest.raises(JavascriptException, match="TrustedHTML"):
        page.run("document.body.innerHTML = '<b>markup</b>'")
    page.run("document.body.setAttribute('style', 'display: none')")
    assert page.texts("h1")
    assert "Content Security Policy" in " ".join(page.complaints())


def test_the_token_is_in_memory_only(page, api):
    page.load()
    for wrong, complaint in (("wrong", "does not know"), ("naïve…", "ASCII")):
        page.fill("#token", wrong)
        page.click("#gate button")
        page.wait("#gate .alert", complaint)
    page.enter(f" {api.token} ")

    stored, visible, loaded = page.run("""return [
        localStorage.length + sessionStorage.length + document.cookie.length,
        location.href + document.documentElement.outerHTML
            + [...document.querySelectorAll('input')].map(input => input.value),
        performance.getEntriesByType('resource').map(entry => entry.name)]""")
    assert stored == 0 and api.token not in visible + "".join(loaded)
    assert loaded and all(url.startswith(page.address + "/") for url in loaded)

    page.click("#forget")
    page.wait("#gate")
    assert page.texts("#nav, #key-list li") == []
    assert page.find("#token").get_property("value") == ""
