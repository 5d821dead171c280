"""The operator's pages, followed as they are written, with systemd as process 1."""
import json
import re
import shlex

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from guest import DEB, DOCS, manual
from harness import judge, keyfiles

URL = "https://sealwax.example.com"
TRUST = "export CURL_CA_BUNDLE=/etc/ssl/certs/sealwax.pem\n"
AUDIT_LOG = "/var/log/sealwax/audit.log"
STOP = "systemctl stop sealwax.socket sealwax.service\n"
KEY_TYPES = re.findall(r"`((?:rsa|ecdsa|ml-dsa)-\w+|ed25519)`",
                       re.search(r"Types are .*?\n\n", (DOCS / "api.md").read_text(), re.DOTALL)[0])


def as_operator(guest, script):
    script = TRUST + "export SUDO_EDITOR=true\n" + script
    return guest.run(f"runuser -l operator1 -c {shlex.quote('set -eo pipefail; ' + script)}")


def maintain(guest, script):
    return guest.run(manual("maintenance.md", "export SEALWAXD_DATA") + script)


def edit_units(guest, text):
    """What systemctl edit does, for a block of the manual that names the units in comments."""
    for unit, lines in re.findall(r"# systemctl edit (\S+)\n([^#]*)", text):
        guest.write(f"/etc/systemd/system/{unit}.d/override.conf", lines)
    guest.run("systemctl daemon-reload")


def assert_signs(guest, name="release"):
    judge.check(guest.api(f"keys/{name}"), guest.api(f"keys/{name}/sign", {"text": "x"}), b"x")


def sign_during(guest, script, address="127.0.0.1:8741", pause=0):
    """Signs, one request after another, until the script ends. Returns each HTTP status."""
    return guest.run(TRUST + f"""
        rm -f done
        for _ in {{1..2000}}; do
            [[ ! -e done ]] || break
            address={address} api keys/release/sign -d '{{"text": "x"}}' -o /dev/null \\
                -w '%{{http_code}}\\n' || true
            sleep {pause}
        done >statuses &
        eventually test -s statuses
        ({script}) >script.log 2>&1 || {{ touch done; cat script.log; exit 1; }}
        touch done; wait; cat statuses; rm statuses""").split()


@pytest.fixture(scope="module", autouse=True)
def installed(guest):
    guest.run(f"""
        install -D -t ~operator1/build /{DEB.name}
        openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc \\
            -subj /CN=sealwax.example.com -out /etc/ssl/certs/sealwax.pem \\
            -keyout /etc/ssl/private/sealwax.key""")
    for phrase in ("sudo apt install", "sudo nginx -t", "admin()"):
        output = as_operator(guest, manual("operations.md", phrase))
    assert '"signature"' in output and '"token"' in output, output


@pytest.fixture
def unit_changes(guest):
    yield
    guest.run(STOP + "systemctl revert sealwax.socket sealwax.service; systemctl start sealwax")


def test_the_sandbox_is_applied(guest):
    pid = guest.service("MainPID")
    status = dict(line.split(":\t") for line in guest.run(f"cat /proc/{pid}/status").splitlines())
    assert (status["Seccomp"], status["NoNewPrivs"], int(status["CapBnd"], 16)) == ("2", "1", 0)
    assert status["Uid"].split()[0] == guest.run("id -u sealwax")
    assert int(status["VmLck"].split()[0]) > 0
    for space in ("net", "user", "mnt", "ipc"):
        assert len(set(guest.run(f"readlink /proc/{{1,{pid}}}/ns/{space}").split())) == 2
    assert "Read-only" in guest.attempt(f"nsenter -m -t {pid} touch /etc/new")[1]
    assert guest.run("cat /sys/fs/cgroup/system.slice/sealwax.service/memory.swap.max") == "0"
    guest.run("test ! -e /var/lib/sealwax/master.key")
    assert "warning" not in guest.run(f"journalctl _PID={pid}")


@pytest.mark.parametrize("type", KEY_TYPES)
def test_each_type_of_key_signs(guest, type):
    guest.api("keys", {"name": type, "type": type})
    if not type.startswith("ml-dsa"):  # Debian 12's OpenSSL has none.
        return assert_signs(guest, type)
    signature = guest.api(f"keys/{type}/sign", {"text": "x"})["signature"]
    for text in "xy":
        verdict = guest.api(f"keys/{type}/verify", {"text": text, "signature": signature})
        assert verdict["valid"] == (text == "x")


def test_a_key_is_imported_through_nginx(guest):
    private = rsa.generate_private_key(65537, 2048)
    guest.write("key.pem", keyfiles.pkcs8(private).decode())
    reply = guest.run(TRUST + f"""
        openssl pkcs8 -topk8 -scrypt -in key.pem -passout pass:word | address={URL} \\
            api keys/imported/import -H 'X-Key-Password: word' --data-binary @- -o /dev/null \\
            -w '%header{{x-request-id}}'""")
    record = json.loads(guest.run(f"grep key.import {AUDIT_LOG}"))
    assert (record["client"], record["request_id"]) == ("127.0.0.1", reply)
    assert judge.signature_of(guest.api("keys/imported/sign", {"text": "x"})) == judge.sign(
        private, b"x")


def test_the_watchdog_replaces_only_a_daemon_that_hangs(guest):
    pid = guest.service("MainPID")
    guest.run("sleep 40")  # Longer than WatchdogSec.
    assert guest.service("MainPID") == pid
    guest.run(f"kill -STOP {pid}")
    assert_signs(guest)  # The request waits in the socket's queue for the next process.
    assert guest.service("MainPID") != pid
    assert "Watchdog timeout" in guest.run("journalctl -u sealwax")


@pytest.mark.parametrize("address", ["127.0.0.1:8741", URL])
def test_restarts_refuse_no_request(guest, address):
    statuses = sign_during(guest, "for _ in {1..8}; do systemctl restart sealwax; sleep 1; done",
                           address)
    assert set(statuses) == {"200"}


def test_an_upgrade_refuses_no_request(guest):
    pid = guest.service("MainPID")
    assert set(sign_during(guest, f"dpkg -i /{DEB.name}", pause=0.5)) == {"200"}
    assert guest.service("MainPID") != pid


def test_log_rotation_loses_no_record(guest):
    count = f"zcat -f {AUDIT_LOG}* | grep -c '\"event\":\"sign\"' || true"
    before, pid = int(guest.run(count)), guest.service("MainPID")
    # Through logrotate's own unit, which has a sandbox too, as if the last turn were long ago.
    # It runs at the lowest priority, and gets the processor only in the pauses.
    statuses = sign_during(guest, f"""for _ in 1 2; do
        printf '%s\\n' 'logrotate state -- version 2' '"{AUDIT_LOG}" 2020-1-1-0:0:0' \\
            >/var/lib/logrotate/status
        systemctl start logrotate && eventually test -s {AUDIT_LOG} && sleep 1 || exit
    done""", pause=2)
    guest.run(f"ls {AUDIT_LOG}-*[0-9] {AUDIT_LOG}-*.gz")
    assert set(statuses) == {"200"}
    assert (int(guest.run(count)), guest.service("MainPID")) == (before + len(statuses), pid)
    assert "records 1 to" in guest.verify_audit()


def test_backup_and_restore(guest):
    maintain(guest, manual("maintenance.md", "backup /var/backups/sealwax.backup"))
    maintain(guest, manual("maintenance.md", '--data "$(mktemp -d)"'))
    guest.api("keys", {"name": "later", "type": "ed25519"})
    maintain(guest, manual("maintenance.md", "sealwax-old"))
    assert_signs(guest)
    assert "404" in guest.attempt("api keys/later")[1]
    assert guest.verify_audit().count("are intact") == 1


def test_a_restore_into_empty_folders_as_on_a_new_machine(guest):
    maintain(guest, "sealwaxd backup moved.backup\n" + STOP + f"""
        mkdir aside; mv /var/lib/sealwax/* /var/log/sealwax/* aside
        sealwaxd restore moved.backup --audit-log {AUDIT_LOG}
        systemctl start sealwax; cp -p aside/admin.token /var/lib/sealwax""")
    assert_signs(guest)
    assert guest.verify_audit().count("are intact") == 1


def test_changing_the_master_key(guest):
    old = guest.run("cat /etc/sealwax/master.key")
    maintain(guest, manual("maintenance.md", "next.key"))
    assert guest.run("cat /etc/sealwax/previous.key") == old != guest.run(
        "cat /etc/sealwax/master.key")
    assert_signs(guest)
    assert guest.verify_audit().count("are intact") == 1


def test_a_new_admin_token(guest):
    old = guest.run("cat /var/lib/sealwax/admin.token")
    maintain(guest, manual("maintenance.md", "sealwaxd new-admin-token"))
    assert_signs(guest)
    assert "401" in guest.run(f"curl -si -H 'Authorization: Bearer {old}' 127.0.0.1:8741/v1/keys")
    guest.run(f"grep token.replace {AUDIT_LOG}")


def test_a_passphrase(guest, unit_changes):
    file = "/etc/sealwax/passphrase"
    maintain(guest, STOP + f"""(umask 077; openssl rand -hex 16 >{file})
        sealwaxd change-master-key --new-passphrase-file {file}""")
    edit_units(guest, manual("maintenance.md", "LoadCredential=passphrase"))
    guest.run("mv /etc/sealwax/master.key .; systemctl start sealwax")
    assert_signs(guest)
    guest.run(STOP + f"""mv master.key /etc/sealwax
        sealwaxd change-master-key --data /var/lib/sealwax --passphrase-file {file} \\
            --new-master-key-file /etc/sealwax/master.key""")


def test_an_encrypted_credential_and_a_log_elsewhere(guest, unit_changes):
    guest.run(STOP + """install -d -o sealwax -m 700 /srv/audit
        systemd-creds encrypt --name=master.key /etc/sealwax/master.key /etc/sealwax/master.cred""")
    edit_units(guest, """# systemctl edit sealwax.service
        [Service]
        LoadCredential=
        LoadCredentialEncrypted=master.key:/etc/sealwax/master.cred
        ReadWritePaths=/srv/audit
        Environment=SEALWAXD_AUDIT_LOG=/srv/audit/audit.log""")
    guest.run("""trap 'mv master.key /etc/sealwax' EXIT; mv /etc/sealwax/master.key .
        systemctl start sealwax""")
    assert_signs(guest)
    guest.run(STOP + f"grep '\"sign\"' /srv/audit/audit.log; mv /srv/audit/* {AUDIT_LOG}-elsewhere")


def test_tls_without_a_proxy(guest, unit_changes):
    guest.run("systemctl stop nginx")
    edit_units(guest, manual("operations.md", "ListenStream=443"))
    guest.run("systemctl stop sealwax.socket && systemctl start sealwax")
    assert '"signature"' in guest.run(
        TRUST + f"""address={URL} api keys/release/sign -d '{{"text": "x"}}'""")
    guest.run(STOP + "systemctl start nginx")


def test_a_store_in_postgresql(guest, unit_changes):
    """Moves the store there, and so comes last."""
    guest.run("""
        systemctl start postgresql@15-main; cd /
        sudo -u postgres psql -c "CREATE USER sealwax PASSWORD 'word'"
        sudo -u postgres createdb --owner sealwax sealwax""")
    over_tcp = "postgresql://sealwax:word@localhost/sealwax?sslmode=require"
    moving = re.sub(r"(?m)^# ", "", manual("cluster.md", "move.backup"))
    maintain(guest, STOP + moving.replace("postgresql://...", shlex.quote(over_tcp)))

    guest.write("/etc/default/sealwax", "SEALWAXD_STORE=postgresql:///sealwax\n")
    guest.run("systemctl start sealwax")
    guest.api("keys", {"name": "by-unix-socket", "type": "ed25519"})

    guest.write("/etc/sealwax/store.env", f"SEALWAXD_STORE={over_tcp}\n")
    guest.run("""
        install -D -m 644 -t /etc/systemd/system/sealwax.service.d /usr/share/sealwax/cluster.conf
        systemctl daemon-reload; systemctl restart sealwax""")
    guest.api("keys", {"name": "by-tcp", "type": "ed25519"})
    for name in ("release", "by-unix-socket", "by-tcp"):
        assert_signs(guest, name)
    assert "t" in guest.run("""cd /; sudo -u postgres psql -Atc \\
        "SELECT client_addr IS NOT NULL FROM pg_stat_activity WHERE usename = 'sealwax'" """)
