"""Transit's key routes, its transport, and the routes beside the mount."""
import base64
import datetime

import pytest

from harness import keyfiles
from harness.client import b64, unique
from harness.keyfiles import Encoding
from harness.transit import Transit, check, refused

NEW_KEY = {"latest_version": 1, "min_decryption_version": 1, "min_encryption_version": 0,
           "min_available_version": 0, "auto_rotate_period": 0, "derived": False,
           "exportable": False, "allow_plaintext_backup": False, "deletion_allowed": False,
           "imported_key": False, "soft_deleted": False, "supports_signing": True,
           "supports_encryption": False, "supports_decryption": False, "supports_derivation": False}


def test_a_new_key_is_a_native_key_too(api, transit):
    name = unique("transit")
    key = transit.write(f"keys/{name}", type="ecdsa-p384", exportable="false", derived=False)
    assert key == transit.read(f"keys/{name}")
    native = api.show(name)
    assert native["allow_sha1"] and native["allow_hash_none"]
    [version] = key.pop("keys").values()
    assert key == NEW_KEY | {"name": name, "type": "ecdsa-p384"}
    assert datetime.datetime.strptime(version.pop("creation_time"), "%Y-%m-%dT%H:%M:%S.%f%z") == (
        datetime.datetime.fromisoformat(native["versions"][0]["created"]))
    assert version == {"name": "P-384", "public_key": native["versions"][0]["public_key"],
                       "certificate_chain": ""}

    again = transit.request("POST", f"keys/{name}", {"type": "ed25519"}).ok()
    assert again["data"]["type"] == "ecdsa-p384" and "already" in again["warnings"][0]
    assert api.show(name) == native


def test_what_is_not_offered_is_refused(transit, ed_key):
    name = unique("transit")
    transit.refuses(f"keys/{name}", "ecdsa-p256")
    for type in ("aes256-gcm96", "chacha20-poly1305", "hmac", "ED25519", "ed25519" + "x" * 99):
        transit.refuses(f"keys/{name}", "ecdsa-p256", type=type)
    for member in ("derived", "exportable", "allow_plaintext_backup", "convergent_encryption"):
        transit.refuses(f"keys/{name}", member, type="ed25519", **{member: "true"})
        transit.refuses(f"keys/{ed_key['name']}/config", member, **{member: True})
    assert transit.request("GET", f"keys/{name}").ok(404) == {"errors": []}
    for path in ("export/signing-key/%s", "export/encryption-key/%s/1", "backup/%s"):
        refused(transit.request("GET", path % ed_key["name"]), 400, "export/public-key")
    for header in ("X-Vault-Namespace", "X-Vault-Wrap-TTL"):
        reply = transit.request("POST", f"sign/{ed_key['name']}", headers={header: "60"})
        refused(reply, 400, header)


def test_rotation_floors_and_trim_outlast_a_restart(daemon):
    transit = Transit(daemon.api)
    name = transit.create("ed25519")
    config, trim = f"keys/{name}/config", f"keys/{name}/trim"
    first = transit.sign(name, b"m")
    for version in (2, 3):
        assert transit.write(f"keys/{name}/rotate")["latest_version"] == version
    assert transit.verify(name, b"m", first)
    assert not transit.verify(name, b"m", first.replace("v1", "v2", 1))
    second = transit.sign(name, b"m", key_version=2)
    check(transit.public_key(name, 2), second, b"m")

    transit.refuses(trim, "min_encryption_version", min_available_version=1)
    for member in ("min_decryption_version", "min_encryption_version"):
        for value in (-1, 4):
            transit.refuses(config, member, **{member: value})
    transit.refuses(config, "at least", min_decryption_version=3, min_encryption_version=2)
    reply = transit.request("POST", config, {"min_decryption_version": 0}).ok()
    assert reply["data"]["min_decryption_version"] == 1 and reply["warnings"]
    key = transit.write(config, min_decryption_version="2", min_encryption_version=3)
    assert key["keys"].keys() == {"2", "3"}
    transit.refuses(f"verify/{name}", "min_decryption_version", signature=first)
    transit.refuses(f"sign/{name}", "min_encryption_version", key_version=2)
    daemon.api.post(f"/v1/keys/{name}/sign", {"text": "", "version": 2}).refused(403, "key_policy")

    for members in ({}, {"min_available_version": 0}, {"min_available_version": 3}):
        transit.refuses(trim, "version", **members)
    key = transit.write(trim, min_available_version=2)
    assert key["min_available_version"] == 2
    assert len(daemon.audit(event="key.trim", outcome="ok", key=name, version=2)) == 1

    transit = Transit(daemon.restart())
    assert transit.read(f"keys/{name}") == key
    assert [version["version"] for version in daemon.api.show(name)["versions"]] == [2, 3]
    assert transit.verify(name, b"m", second)
    transit.refuses(trim, "from 2", min_available_version=1)
    transit.refuses(config, "trimmed", min_decryption_version=1)
    transit.refuses(config, "trimmed", min_encryption_version=0)
    assert transit.write(f"keys/{name}/rotate")["latest_version"] == 4


def test_a_version_is_hidden_until_it_signs(api, transit):
    name = transit.create("ed25519")
    api.rotate(name, activate_in=3600)
    key = transit.read(f"keys/{name}")
    assert key["latest_version"] == 1 and key["keys"].keys() == {"1"}
    check(transit.public_key(name), transit.sign(name, b"m"), b"m")


def test_durations(api, transit):
    name = transit.create("ed25519", auto_rotate_period="24h")
    assert api.show(name)["rotate_every"] == 86400
    for value, seconds in [(3600, 3600), ("7200", 7200), ("1h30m", 5400), (None, 5400), ("", 0),
                           ("1.1h", 3960), ("30d", 2592000), ("0", 0)]:
        key = transit.write(f"keys/{name}/config", auto_rotate_period=value)
        assert key["auto_rotate_period"] == seconds
    for value in (-1, "-2h", 3599, "59m", "h", "2h1", "2 h", True, 3600.5, "9" * 400 + "h", []):
        transit.refuses(f"keys/{name}/config", "auto_rotate_period", auto_rotate_period=value)


def test_delete(transit):
    name = transit.create("ed25519")
    refused(transit.request("DELETE", f"keys/{name}"), 400, "deletion_allowed")
    assert transit.write(f"keys/{name}/config", deletion_allowed="true")["deletion_allowed"]
    assert transit.write(f"keys/{name}/config")["deletion_allowed"]
    transit.request("DELETE", f"keys/{name}").ok(204)
    refused(transit.request("DELETE", f"keys/{name}"), 400, "no key named")
    for action in ("config", "rotate", "trim"):
        transit.refuses(f"keys/{name}/{action}", "no key named", min_available_version=1)


def test_list(api, transit):
    prefix = unique("listed") + "."
    reader = Transit(api.new_client("read", keys=[prefix + "*"]))
    assert reader.request("LIST", "keys").ok(404) == {"errors": []}
    names = [api.create_key(name=prefix + letter)["name"] for letter in "abc"]
    for method, path in (("LIST", "keys"), ("LIST", "keys/"), ("GET", "keys?list=true"),
                         ("GET", "keys/?list=1")):
        reply = reader.request(method, path).ok()
        assert (reply["data"], reply["warnings"]) == ({"keys": names}, None)
    assert reader.read("keys", list="true", after=names[0], limit=1)["keys"] == names[1:2]
    refused(reader.request("GET", "keys?list=maybe"), 400, "list")
    refused(reader.request("GET", "keys?list=false"), 405)


def test_export(api, transit, rsa_key, ed_key):
    name = transit.create("ecdsa-p256")
    pems = {str(version["version"]): version["public_key"].removesuffix("\n")
            for version in api.rotate(name)["versions"]}
    assert transit.read(f"export/public-key/{name}") == {
        "name": name, "type": "ecdsa-p256", "keys": pems}
    for asked, number in (("1", "1"), ("v1", "1"), ("latest", "2")):
        assert transit.read(f"export/public-key/{name}/{asked}")["keys"] == {number: pems[number]}
    transit.write(f"keys/{name}/config", min_decryption_version=2)
    for rest in ("/1", "/3", "/v", "/x", "?format=raw", "?format=jwk"):
        refused(transit.request("GET", f"export/public-key/{name}{rest}"), 400)
    assert transit.request("GET", "export/public-key/absent").ok(404) == {"errors": []}

    def exported(key, **query):
        return transit.read(f"export/public-key/{key['name']}", **query)["keys"]["1"]

    der = keyfiles.spki(transit.public_key(ed_key["name"]), Encoding.DER)
    assert exported(rsa_key) == rsa_key["versions"][0]["public_key"]
    assert exported(ed_key, format="pem") == ed_key["versions"][0]["public_key"]
    assert base64.b64decode(exported(ed_key, format="der")) == der
    assert exported(ed_key) == exported(ed_key, format="raw") == b64(der[-32:])


def test_transport(api, transit, ed_key):
    path, anonymous = f"sign/{ed_key['name']}", Transit(api.using(None))
    bearer = {"Authorization": f"Bearer {api.token}"}
    for headers in (bearer, bearer | {"X-Vault-Token": ""}):
        anonymous.request("PUT", path, headers=headers).ok()
    for headers in ({}, bearer | {"X-Vault-Token": "wrong"}):
        refused(anonymous.request("PUT", path, headers=headers), 403, "permission denied")
    transit.request("POST", path, body=b' {"input": ""}',
                    headers={"Content-Type": "application/x-www-form-urlencoded"}).ok()
    for body in (b"null", b" null\r\n", b"\n"):
        transit.request("POST", path, body=body).ok()
        api.post(f"/v1/keys/{ed_key['name']}/sign", body=body).refused(400, "bad_json")
    for body in (b"{", b"[]", b"input=aGk=", b"nul", b"null {}", b"false"):
        refused(transit.request("POST", path, body=body), 400, "JSON")
    refused(transit.request("POST", path + "/"), 400, "slash")
    refused(transit.request("GET", path), 405, "POST")
    for path in ("encrypt/k", "keys/a-", "keys/.a", "keys/a%20b", "sign/a-",
                 "/v1/secret/a", "/v1/sys/seal"):
        refused(transit.request("POST", path, {"type": "ed25519"}), 404, "unsupported path")
    transit.refuses("keys/_a", "starts with", type="ed25519")


def test_the_mount_s_name_is_an_option(new_daemon):
    daemon = new_daemon(transit_mount="team/signing")
    for name in ("keys", "tokens/a", "sys", "auth/x", "a//b", "/a", "a/b/c/d", "a b", "a" * 65):
        assert "--transit-mount" in daemon.refuses_to_start(transit_mount=name)
    transit = Transit(daemon.start().api, "team/signing")
    name = transit.create("ed25519")
    refused(transit.request("GET", f"/v1/transit/keys/{name}"), 404, "/v1/team/signing/")
    mounts = transit.request("GET", "/v1/sys/mounts").ok()
    assert mounts["data"] == {"team/signing/": mounts["team/signing/"]}
    assert mounts["team/signing/"]["type"] == "transit"
    assert transit.read("/v1/sys/mounts/team/signing") == mounts["team/signing/"]
    refused(transit.request("GET", "/v1/sys/mounts/team"), 400, "only mount")
    transit.request("POST", "/v1/sys/mounts/team/signing", {"type": "transit"}).ok(204)
    transit.refuses("/v1/sys/mounts/team/signing", "only mount", type="kv")
    transit.refuses("/v1/sys/mounts/transit", "only mount", type="transit")


@pytest.mark.parametrize("path, expected", [
    ("health", {"initialized": True, "sealed": False, "standby": False}),
    ("seal-status", {"initialized": True, "sealed": False, "t": 1, "n": 1, "progress": 0}),
    ("leader", {"ha_enabled": False}), ("init", {"initialized": True})])
def test_status_needs_no_token(api, path, expected):
    status = Transit(api.using(None)).request("GET", f"/v1/sys/{path}").ok()
    assert expected.items() <= status.items()


def test_health_takes_other_statuses(transit):
    assert transit.request("HEAD", "/v1/sys/health?standbyok=true&sealedcode=299").status == 200
    for status in (204, 299):
        transit.request("GET", f"/v1/sys/health?activecode={status}").ok(status)
    refused(transit.request("GET", "/v1/sys/health?activecode=x"), 400, "activecode")


def test_lookup_self(api, transit):
    path, name = "/v1/auth/token/lookup-self", unique("token")
    assert {"id": api.token, "ttl": 0, "expire_time": None}.items() <= transit.read(path).items()
    holder = Transit(api.new_client("sign", "read", name=name, keys=["a"], ttl=600))
    token = holder.read(path)
    assert (token["display_name"], token["policies"]) == (name, ["read", "sign"])
    assert 0 < token["ttl"] <= token["creation_ttl"] == 600
    api.delete(f"/v1/tokens/{name}").ok(204)
    refused(holder.request("GET", path), 403, "permission denied")
