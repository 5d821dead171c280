"""The audit log. A record is written before its reply, so no test waits for one."""
import hashlib
import json
import resource
import signal
import time
from datetime import datetime

from harness.client import RAW, b64, path_of


def test_each_signature_is_recorded(daemon, rsa_file):
    rsa, ed = daemon.api.import_key(rsa_file), daemon.api.rotate(daemon.api.create_key())
    client = daemon.api.new_client("sign", name="ci", keys=["*"])
    client.sign(rsa, text="0", hash="sha384")
    client.sign(rsa, digest=hashlib.sha256(b"1").hexdigest())
    client.post(path_of(rsa, "sign"), body=b"2", headers=RAW).ok()
    client.sign(ed, batch=[{"text": "3"}, {"text": "x", "version": 7}, {"text": "4", "version": 1}])

    expected = [(rsa, 1, "sha384"), (rsa, 1, "sha256"), (rsa, 1, "sha256"), (ed, 2, "sha256"),
                (ed, 1, "sha256")]
    records = daemon.audit(event="sign", outcome="ok")
    for index, (record, (key, version, hash)) in enumerate(zip(records, expected, strict=True)):
        digest = hashlib.new(hash, str(index).encode()).hexdigest()
        assert {"format": 1, "token": "ci", "key": key["name"], "version": version, "hash": hash,
                "digest": digest}.items() <= record.items()
        assert record["client"].startswith("127.0.0.1")
        assert abs(datetime.fromisoformat(record["time"]).timestamp() - time.time()) < 60
    assert len(daemon.audit(event="sign", outcome="not_found", key=ed["name"])) == 1


def test_each_change_is_recorded(daemon, rsa_file):
    api = daemon.api
    api.create_key(name="a")
    api.import_key(rsa_file, "b")
    api.rotate("a")
    api.update("a", deletable=True)
    api.show("a")
    api.delete(path_of("a")).ok(204)
    api.new_client("metrics", name="t")
    api.delete("/v1/tokens/t").ok(204)
    assert [(record["event"], record.get("key"), record.get("target"))
            for record in daemon.audit(token="admin", outcome="ok")] == [
        ("key.create", "a", None), ("key.import", "b", None), ("key.rotate", "a", None),
        ("key.update", "a", None), ("key.delete", "a", None), ("token.create", None, "t"),
        ("token.revoke", None, "t")]
    assert daemon.audit(event="key.rotate", version=2)


def test_each_refusal_is_recorded(daemon):
    api = daemon.api
    api.create_key(name="k")
    reader = api.new_client("read", name="reader", keys=["*"])
    for client, method, path, body, expected in (
        (api.using("wrong"), "POST", "/v1/keys/k/sign", {"text": "x"}, {"event": "sign"}),
        (reader, "POST", "/v1/keys/k/sign", {"text": "x"}, {"token": "reader", "key": "k"}),
        (api, "POST", "/v1/keys/k/sign", {"txet": "x"}, {"event": "sign", "key": "k"}),
        (api, "DELETE", "/v1/keys/k", None, {"event": "key.delete", "key": "k"}),
        (api, "POST", "/v1/keys", {"name": "k", "type": "ed25519"}, {"event": "key.create"}),
        (reader, "GET", "/v1/tokens", None, {"token": "reader"}),
        (api, "GET", "/nowhere", None, {"event": "request"}),
        (api, "POST", "/v1/keys/%22%0a%ff/sign", {"text": "x"}, {}),
    ):
        count = len(daemon.audit())
        code = client.request(method, path, body).json["code"]
        (record,) = daemon.audit()[count:]
        assert (expected | {"outcome": code}).items() <= record.items()


def test_no_message_or_secret_is_recorded(daemon):
    api, message = daemon.api, "a confidential message"
    key, client = api.create_key(), api.new_client("sign", keys=["*"])
    client.sign(key, text=message)
    client.post(path_of(key, "sign"), body=f'{{"text": "{message}'.encode()).refused(400)
    api.using(client.token + "x").get("/v1/keys").refused(401)
    api.post(path_of("k", "import"), body=b"x", headers={"X-Key-Password": "hunter2"}).refused(400)
    written = json.dumps(daemon.audit()) + daemon.stderr + daemon.stdout
    for secret in ("confidential", b64(message.encode()), api.token, client.token, "hunter2"):
        assert secret not in written


def test_the_log_survives_a_kill_and_grows(daemon):
    key = daemon.api.create_key()
    daemon.api.sign(key, text="x")
    daemon.restart(signal.SIGKILL).sign(key, text="y")
    assert len(daemon.audit(event="sign")) == 2


def test_the_log_can_go_to_standard_output_or_nowhere(new_daemon):
    for destination, count in (("-", 1), ("off", 0)):
        daemon = new_daemon(audit_log=destination).start()
        daemon.api.sign(daemon.api.create_key(), text="x")
        events = [json.loads(line)["event"] for line in daemon.stdout.splitlines()]
        assert events.count("sign") == count
        assert not {"audit.log", "-", "off"} & {path.name for path in daemon.folder.rglob("*")}


def test_no_signature_leaves_without_its_record(daemon):
    key = daemon.api.create_key()
    daemon.api.sign(key, text="x", batch=[{}] * 20)
    room = (daemon.data / "audit.log").stat().st_size + 10  # The next record is cut short.
    soft, hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (room, hard))
    daemon.api.post(path_of(key, "sign"), {"text": "y"}).refused(503, "audit_failed")
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (soft, hard))
    daemon.api.sign(key, text="z")
    last = json.loads((daemon.data / "audit.log").read_text().splitlines()[-1])
    assert last["digest"] == hashlib.sha256(b"z").hexdigest()
