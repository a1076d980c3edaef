"""Behind a proxy, and probed by address."""

import shutil
import ssl
import subprocess
from contextlib import closing, suppress
from http.client import HTTPSConnection

import pytest

from tests.support.installation import PROJECT, eventually, free_port
from tests.support.ledger import closes
from tests.support.visitor import Visitor, add_account

pytestmark = pytest.mark.thorough
LEVELS = "/api/v1/indices/T/levels/?page_size=1"


def with_two_levels(ledger):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    return ledger.serve("--workers", "1", "--no-scheduler"), add_account(ledger, "olga", "operations")


def test_a_rewritten_host_and_probes_by_address(install):
    url, account = with_two_levels(install(INDEXLEDGER_HTTPS="1", INDEXLEDGER_HOSTS="indices.example,funds.example"))
    for rewritten, public in (
        ({}, "https://indices.example"),
        ({"Host": "web:8000"}, "https://indices.example"),
        ({"Host": "funds.example"}, "https://funds.example"),
        ({"Host": "web.internal", "X-Forwarded-Host": "funds.example"}, "https://funds.example"),
        ({"X-Forwarded-Host": "elsewhere.example"}, "https://indices.example"),
    ):
        proxy = Visitor(url, rewritten | account.header | {"X-Forwarded-Proto": "https", "Origin": public})
        assert proxy.sign_in(account).status == 302
        assert proxy.get(LEVELS).json()["next"].startswith(f"{public}/api/v1/")
        assert Visitor(url, rewritten).get("/site/").headers["Location"] == f"{public}/site/"

    forger = Visitor(url, {"X-Forwarded-Proto": "https", "Origin": "https://elsewhere.example"})
    assert forger.sign_in(account).status == 403
    stranger = Visitor(url, {"Host": "elsewhere.example", "X-Forwarded-Proto": "https"}).get("/admin/login/")
    assert stranger.status == 400 and "INDEXLEDGER_HOSTS" in stranger.text

    for host in ("10.1.2.3:8000", "pod.cluster.internal"):  # only as a header
        probe = Visitor(url, {"Host": host})
        assert [probe.get(path).status for path in ("/health/", "/ready/", "/metrics/")] == [200, 200, 401]
        assert "indexledger_log_position" in probe.get("/metrics", account.header).text


def test_the_servers_own_address_still_works_beside_a_public_one(install):
    url, account = with_two_levels(install(INDEXLEDGER_URL="https://indices.example"))
    assert Visitor(url).sign_in(account).status == 302
    assert Visitor(url, {"Origin": "https://indices.example"}).sign_in(account).status == 302
    assert Visitor(url, account.header).get(LEVELS).json()["next"].startswith("https://indices.example/api/")


@pytest.mark.parametrize("preload", ["", "1"])
def test_hsts_preload_is_opt_in(install, preload):
    ledger = install(INDEXLEDGER_HTTPS="1", INDEXLEDGER_HOSTS="indices.example", INDEXLEDGER_HSTS_PRELOAD=preload)
    assert "no issues" in ledger.run("check", "--deploy", "--fail-level", "WARNING").out
    url = ledger.serve("--workers", "1", "--no-scheduler")
    reply = Visitor(url, {"Host": "indices.example", "X-Forwarded-Proto": "https"}).get("/admin/login/")
    expected = "max-age=31536000; includeSubDomains" + ("; preload" if preload else "")
    assert reply.headers["Strict-Transport-Security"] == expected


def start_nginx(ledger, upstream, plain_port, tls_port):
    """The shipped example, with only its names, ports and paths replaced."""
    folder = ledger.folder
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", folder / "key.pem"]
    names = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    certificate = ["openssl", "req", "-x509", *key, *names, "-out", folder / "fullchain.pem"]
    subprocess.run(certificate, check=True, capture_output=True)
    example = (PROJECT / "config/deploy/nginx.conf").read_text()
    for shipped, own in {
        "127.0.0.1:8000": upstream.removeprefix("http://"),
        "listen 80": f"listen 127.0.0.1:{plain_port}",
        "listen 443": f"listen 127.0.0.1:{tls_port}",
        "https://indices.example.com": f"https://localhost:{tls_port}",
        "indices.example.com": "localhost",
        "/etc/ssl/indexledger": str(folder),
        "/var/log/nginx": str(folder),
    }.items():
        assert shipped in example
        example = example.replace(shipped, own)
    paths = "".join(
        f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}} http {{ {paths}\n{example} }}"
    )
    nginx = shutil.which("nginx") or "/usr/sbin/nginx"
    return ledger.spawn(command=[nginx, "-e", "stderr", "-c", str(folder / "nginx.conf")])


def is_limited(method, path, port, tls):
    """On one connection, so that even a loaded machine asks faster than the limit."""
    with closing(HTTPSConnection("localhost", port, timeout=40, context=tls)) as nginx:
        for _ in range(900):
            nginx.request(method, path)
            with nginx.getresponse() as reply:
                reply.read()
            if reply.status == 429:
                return True
    return False


@pytest.mark.services
def test_the_nginx_example(install):
    plain_port, tls_port = free_port(), free_port()
    public = f"https://localhost:{tls_port}"
    ledger = install(INDEXLEDGER_HTTPS="1", INDEXLEDGER_URL=public)
    upstream, account = with_two_levels(ledger)
    [server] = ledger.processes
    nginx = start_nginx(ledger, upstream, plain_port, tls_port)
    tls = ssl.create_default_context(cafile=ledger.folder / "fullchain.pem")
    person, program = Visitor(public, tls=tls), Visitor(public, account.header, tls)

    def is_up():
        assert nginx.poll() is None, (ledger.folder / "processes.log").read_text()
        with suppress(OSError):
            return person.get("/ready/").status == 200

    eventually(is_up)
    assert person.sign_in(account).status == 302
    assert person.cookies["sessionid"]["secure"]
    assert "olga" in person.get("/admin/").text
    following = program.get(LEVELS).json()["next"]
    assert following.startswith(f"{public}/api/")
    assert program.get(following.removeprefix(public)).json()["results"][0]["level"] == "1050.00"
    padded = b'{"prices": [{"security": "A", "time": "2024-03-05T15:00:00Z", "price": "101"}]}' + b" " * 4_000_000
    assert program.send("POST", "/api/v1/ticks/", iter([padded]), {"Content-Type": "application/json"}).status == 201

    secrets = ["/api/v1/sheets/T/levels/?key=sheet_5ec2e7", "/admin/password/MQ/5ec2e7/", "/admin/setup/?key=5ec2e7"]
    ledger.kill(server)  # so that nginx has errors to log
    for path in secrets:
        assert Visitor(f"http://127.0.0.1:{plain_port}").get(path).headers["Location"] == public + path
        assert person.get(path).status == 502
    assert is_limited("POST", "/site/login/", tls_port, tls)
    assert person.get("/site/login/").status == 502  # only passwords are limited so soon
    assert is_limited("GET", "/site/", tls_port, tls)
    assert program.get(LEVELS).status == 502  # and not 429
    logs = "".join(path.read_text() for path in ledger.folder.glob("*.log"))
    assert "/api/v1/sheets/T/levels/" in logs and "Connection refused" in logs
    assert "5ec2e7" not in logs
