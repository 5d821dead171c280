"""Overload, fairness and many keys. Rates are for a CPU-second of the daemon, within one run."""
import collections
import itertools
import select
import statistics

import pytest

from harness import keyfiles
from harness.waiting import PATIENCE, wait_for
from traffic import FULL, check_served, cpu_seconds, gauge, peak_mib, pipeline, post

QUEUE = 32  # requests


def offer(daemon, wires, request, factor, wanted):
    """
    Sends `factor` requests for each that is served, so the load follows the daemon's capacity and
    no clock. Returns the rate of those served, and the statuses.
    """
    by_number = {wire.fileno(): wire for wire in wires}
    free, statuses, sent = list(wires), collections.Counter(), 0
    with select.epoll() as poller:
        for wire in wires:
            poller.register(wire, select.EPOLLIN)
        before = cpu_seconds(daemon)
        while statuses[200] < wanted or len(free) < len(wires):
            while free and statuses[200] < wanted and (
                    sent < factor * (statuses[200] + QUEUE) or len(free) == len(wires)):
                free.pop().send(request)
                sent += 1
            events = poller.poll(PATIENCE)
            assert events, "no reply came"
            for number, _ in events:
                answer = by_number[number].read()
                assert answer.status == 200 or b"\r\nRetry-After: " in answer.head, answer
                statuses[answer.status] += 1
                free.append(by_number[number])
    return statuses[200] / (cpu_seconds(daemon) - before), statuses


# A refusal has its price too, so the cheaper a request is to serve, the less of the rate is left.
# With the cheapest, this client cannot offer ten times what is served.
OVERLOADS = [("rsa-2048", 32, 100, 7, 0.8), ("rsa-4096", 1, 400, 5, 0.5),
             ("rsa-2048", 1, 1500, 1, 0.2)]


@pytest.mark.parametrize("type, items, wanted, least_load, least_rate",
                         OVERLOADS if FULL else OVERLOADS[:1])
def test_overload_is_shed_and_the_rate_holds(start, figure, type, items, wanted, least_load,
                                             least_rate):
    daemon = start(workers=1, queue=QUEUE * items)
    key, token = daemon.api.import_key(keyfiles.pkcs8(keyfiles.private_key(type))), daemon.api.token
    request = post(token, f"/v1/keys/{key['name']}/sign", {"text": "x", "batch": [{}] * items})
    wires = [daemon.crowd.join() for _ in range(10 * QUEUE)]
    ratios, statuses = [], collections.Counter()
    for _ in range(5):
        peak, calm = offer(daemon, wires, request, 1, wanted)
        assert set(calm) == {200}
        rate, overloaded = offer(daemon, wires, request, 10, wanted)
        ratios.append(rate / peak)
        statuses += overloaded
    load = statuses.total() / statuses[200]
    figure(f"at {load:.1f} times capacity, {statistics.median(ratios):.0%} of the peak rate "
           f"({min(ratios):.0%} to {max(ratios):.0%})")
    assert set(statuses) == {200, 503} and load > least_load
    assert max(ratios) >= least_rate
    check_served(daemon, key, token)


def test_large_batches_do_not_starve_single_requests(start, figure):
    daemon = start(workers=1, backend="gmp")
    key = daemon.api.import_key(keyfiles.pkcs8(keyfiles.private_key("rsa-2048")), "rsa")
    bulk, modest = (daemon.api.new_client("sign", keys=["*"]).token for _ in range(2))
    request = post(bulk, "/v1/keys/rsa/sign", {"text": "x", "batch": [{}] * 1000})
    batches = [daemon.crowd.join(request) for _ in range(3)]
    wait_for(lambda: gauge(daemon, "queue_depth") > 1000, "the batches to be queued")

    # In order of arrival, each would wait for a whole batch.
    served = 0
    while not all(wire.answered() for wire in batches):
        check_served(daemon, key, modest)
        served += 1
    figure(f"{served} single requests in a row were served while three batches of 1,000 waited")
    assert served >= 10
    assert all(wire.read().status == 200 for wire in batches)


def key_makers(type, token):
    """Requests that each add a key. RSA keys are imported, since generating is slow."""
    if not type.startswith("rsa"):
        return (post(token, "/v1/keys", {"name": f"k{n}", "type": type}) for n in itertools.count())
    return (post(token, f"/v1/keys/k{n}/import", keyfiles.pkcs1_of_parts(parts))
            for n, parts in enumerate(keyfiles.rsa_siblings(keyfiles.private_key(type))))


def start_up_seconds(daemon, tries):
    costs = []
    for _ in range(tries):
        daemon.crowd.close()
        daemon.restart()
        costs.append(cpu_seconds(daemon))
    return min(costs)


def signing_rate(daemon, names):
    """Over 64 connections, so that jobs meet in the queue."""
    requests = [post(daemon.api.token, f"/v1/keys/{name}/sign", {"text": "x"}) for name in names]
    wires = [daemon.crowd.join() for _ in range(64)]
    before = cpu_seconds(daemon)
    for at in range(0, len(requests), len(wires)):
        asked = [wire.send(request) for wire, request in zip(wires, requests[at:at + len(wires)])]
        assert all(wire.read().status == 200 for wire in asked)
    return len(requests) / (cpu_seconds(daemon) - before)


@pytest.mark.parametrize("type", ["ed25519", "rsa-2048"] if FULL else ["ed25519"])
def test_10000_keys_sign_as_fast_as_one_and_load_in_proportion(tmpfs, start, figure, type):
    lone, daemon = start(), start()
    assert lone.crowd.join(next(key_makers(type, lone.api.token))).read().status == 201
    makers, seconds = key_makers(type, daemon.api.token), {}
    for count in (2500, 7500):
        assert pipeline(daemon.crowd.join(), list(itertools.islice(makers, count))) == {201: count}
        seconds[count] = start_up_seconds(daemon, 2)
    assert "keys: 10000" in daemon.stderr

    scattered = [f"k{n * 7919 % 10_000}" for n in range(10_000)]
    ratio = statistics.median(
        signing_rate(daemon, scattered[part::5]) / signing_rate(lone, ["k0"] * 2000)
        for part in range(5))
    figure(f"{ratio:.0%} of the rate with one key; start-up {seconds[2500]:.2f} CPU-seconds with "
           f"2,500 and {seconds[7500]:.2f} with 10,000; peak {peak_mib(daemon):.0f} MiB")
    assert ratio > 0.7
    assert seconds[7500] < 8 * seconds[2500]  # 4 is in proportion, and 16 is quadratic
