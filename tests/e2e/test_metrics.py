"""Prometheus metrics, read by Prometheus's own parser and checker."""
import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from harness.client import connect, path_of


def samples(client):
    text = client.get("/metrics").ok().decode()
    return {(sample.name.removeprefix("sealwax_"), *sample.labels.values()): sample.value
            for family in text_string_to_metric_families(text) for sample in family.samples}


def test_counts_follow_what_happens(daemon):
    api = daemon.api
    key = api.create_key()
    signature = api.sign(key, text="a")["signature"]
    api.sign(key, batch=[{"text": "a"}] * 9 + [{"message": "!"}])
    api.verify(key, signature=signature, batch=[{"text": "a"}, {"text": "b"}, {"text": "c"}])
    api.post(path_of("absent", "sign"), {"text": "a"}).refused(404)
    api.get('/x"%0Ay').refused(404)

    found = samples(api.new_client("metrics"))
    sign = ("POST", "/v1/keys/*/sign")
    expected = {
        ("requests_total", *sign, "200"): 2, ("requests_total", *sign, "404"): 1,
        ("requests_total", "other", "other", "404"): 1,
        ("request_duration_seconds_count", *sign): 3,
        ("request_duration_seconds_bucket", *sign, "+Inf"): 3,
        ("operations_total", "sign", "ok"): 10, ("operations_total", "sign", "error"): 1,
        ("operations_total", "verify", "ok"): 1, ("operations_total", "verify", "invalid"): 2,
        ("lane_fill_sum",): 13, ("lane_fill_count",): 3, ("lane_fill_bucket", "1"): 1,
        ("queue_depth",): 0, ("faults_total",): 0, ("keys",): 1, ("tokens",): 2,
        ("audit_log_failing",): 0}
    assert {name: found.get(name) for name in expected} == expected
    assert found["locked_bytes", ] > 500_000
    assert found["connections", ] >= 2
    assert found[("request_duration_seconds_sum", *sign)] > 0


def test_an_unusual_status_is_not_counted_as_a_server_error(daemon):
    connection = connect(daemon.address)
    connection.request("GET", "/v1/sys/health?activecode=299")
    assert connection.getresponse().status == 299
    connection.close()
    assert [name[-1] for name in samples(daemon.api.new_client("metrics"))
            if name[:3] == ("requests_total", "GET", "/v1/sys/health")] == ["other"]


def test_only_a_metrics_token_may_read_them(api):
    api.new_client("read", "sign", keys=["*"]).get("/metrics").refused(403, naming="metrics")


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_them(api, ed_key):
    def check(text):
        return subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True)

    api.sign(ed_key, text="a")
    text = api.get("/metrics").ok()
    result = check(text)
    assert (result.returncode, result.stdout + result.stderr) == (0, b"")
    assert check(text.replace(b"faults_total", b"faults")).returncode != 0
