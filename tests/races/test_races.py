"""Signing and verifying while keys and tokens change. A report from ThreadSanitizer fails it."""
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import judge, keyfiles
from harness.client import b64, path_of
from harness.daemon import SEALWAXD, Daemon
from harness.waiting import wait_for

ROUNDS = 4
KEYS = ("rsa", "ecdsa-p256", "ed25519")
MESSAGE = b"signed while everything changes"
BATCH = 9
REFUSALS = {401: "revoked", 403: "disabled", 404: "deleted"}


class Race:
    """Callers repeat their requests until the changes end. Each change waits for a signature."""

    def __init__(self, api):
        self.admin = api
        self.rsa_files = map(keyfiles.pkcs1_of_parts,
                             keyfiles.rsa_siblings(keyfiles.private_key("rsa-2048")))
        self.over = threading.Event()
        self.signed = {name: threading.Event() for name in KEYS}
        self.signatures = []
        self.refusals = set()
        self.public_keys = {name: {} for name in KEYS}
        self.token = self.new_token(0)
        for name in KEYS:
            self.create(api, name)

    def new_token(self, serial):
        return self.admin.new_client("sign", "verify", "read", "jwt", name=f"caller-{serial}",
                                     keys=["*"], rate=1000000).token

    def remember(self, key):
        for version in key["versions"]:
            known = self.public_keys[key["name"]].setdefault(version["version"], set())
            known.add(version["public_key"])

    def create(self, api, name):
        self.remember(api.import_key(next(self.rsa_files), name, deletable="true", publish="true")
                      if name == "rsa" else api.create_key(name, name, deletable=True))

    def answer(self, reply):
        if reply.status == 200:
            return reply.json
        self.refusals.add(REFUSALS.get(reply.status) or pytest.fail(repr(reply)))
        return None

    def sign_and_verify(self, name, size):
        api = self.admin.using(self.token)
        while not self.over.is_set():
            api.token = self.token
            request = {"message": b64(MESSAGE)} | ({"batch": [{}] * size} if size > 1 else {})
            if reply := self.answer(api.post(path_of(name, "sign"), request)):
                results = reply["results"] if size > 1 else [reply]
                if "error" in results[0]:  # a batch's items are refused one by one
                    assert all(result["error"]["code"] == "key_policy" for result in results)
                    continue
                self.signatures += results
                self.signed[name].set()
                batch = [{"signature": result["signature"]} for result in results]
                self.answer(api.post(path_of(name, "verify"), request | {"batch": batch}))

    def read(self):
        api = self.admin.using(self.token)
        for name in itertools.takewhile(lambda _: not self.over.is_set(), itertools.cycle(KEYS)):
            api.token = self.token
            for path in ("/v1/keys", path_of(name), "/.well-known/jwks.json"):
                self.answer(api.get(path))
            if reply := self.answer(api.post(path_of(name, "jwt"), {"claims": {"sub": "a"}})):
                self.answer(api.post(path_of(name, "jwt/verify"), {"token": reply["token"]}))

    def wait_for_signature(self, name):
        self.signed[name].clear()
        wait_for(lambda: self.signed[name].wait(0.1) or self.over.is_set(), "a signature")

    def wait_for_refusal(self, reason):
        wait_for(lambda: reason in self.refusals or self.over.is_set(), f"a refusal as {reason}")

    def change_key(self, name):
        api = self.admin.using(self.admin.token)
        for round in range(ROUNDS):
            self.wait_for_signature(name)
            if name != "rsa" or round == 0:  # making RSA keys is slow
                self.remember(api.rotate(name))
                self.wait_for_signature(name)
            api.update(name, disabled=True)
            self.wait_for_refusal("disabled")
            api.update(name, disabled=False)
            self.wait_for_signature(name)
            api.delete(path_of(name)).ok(204)
            self.wait_for_refusal("deleted")
            self.create(api, name)

    def revoke_tokens(self):
        for serial in range(3 * ROUNDS):
            self.wait_for_signature(KEYS[serial % len(KEYS)])
            self.admin.delete(f"/v1/tokens/caller-{serial}").ok(204)
            self.wait_for_refusal("revoked")
            self.token = self.new_token(serial + 1)

    def run(self):
        with ThreadPoolExecutor(16) as pool:
            callers = [pool.submit(self.sign_and_verify, name, size)
                       for name in KEYS for size in (1, BATCH)] + [pool.submit(self.read)]
            changes = [pool.submit(self.change_key, name) for name in KEYS]
            changes.append(pool.submit(self.revoke_tokens))
            for caller in callers:
                caller.add_done_callback(lambda _: self.over.set())
            errors = [change.exception() for change in changes]
            self.over.set()
        for error in filter(None, [caller.exception() for caller in callers] + errors):
            raise error


def test_the_daemon_has_the_sanitizer():
    assert b"__tsan_init" in SEALWAXD.read_bytes()


@pytest.mark.parametrize("backend", ["auto", "gmp"])
def test_signing_during_rotation_deletion_and_revocation(backend):
    with Daemon(backend=backend, workers=4, http_threads=4) as daemon:
        race = Race(daemon.start().api)
        race.run()
    assert race.refusals == set(REFUSALS.values()), "a change never met a request"
    for result in race.signatures:
        candidates = race.public_keys[result["key"]][result["version"]]
        assert any(judge.accepts(judge.load_public(pem), judge.signature_of(result), MESSAGE)
                   for pem in candidates)
