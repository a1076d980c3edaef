import ftplib
import re
import socket
import ssl
from contextlib import suppress

import pytest
from cryptography import x509

from config.running.certificate import own_certificate
from tests.support.installation import PROJECT, eventually, free_port
from tests.support.ledger import closes

PUBLIC = "127.0.0.2"


def names_in(path):
    certificate = x509.load_pem_x509_certificate(path.read_bytes())
    return {
        str(name.value) for name in certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    }


def serve(ledger, host, *options):
    port = free_port()
    process = ledger.spawn("serve_ftp", "--bind", f"{host}:{port}", *options)

    def listens():
        assert process.poll() is None
        with suppress(OSError), socket.create_connection((host, port)):
            return True

    eventually(listens)
    return process, port


@pytest.mark.thorough
def test_the_documented_client_connects_to_the_public_address_though_the_certificate_is_older(
    install, monkeypatch, capsys
):
    ledger = install()
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    token = ledger.run("adduser", "client", "--role", "client", "--index", "T").out.split()[-1]
    ledger.kill(serve(ledger, "127.0.0.1")[0])
    _, port = serve(ledger, PUBLIC, "--public-ip", PUBLIC)

    page = (PROJECT / "docs/client-files.md").read_text()
    [example] = re.findall(r"```python\n(import ftplib.*?)```", page, re.DOTALL)
    monkeypatch.chdir(ledger.home)
    names = {"token": token}
    exec(example.replace('"127.0.0.1", 2121', f'"{PUBLIC}", {port}').replace("G100", "T"), names)
    assert "2024-03-04" in capsys.readouterr().out
    assert names["ftp"].context.check_hostname
    names["ftp"].close()
    assert "Give clients the new" in (ledger.folder / "processes.log").read_text()

    stranger = ftplib.FTP_TLS(context=names["ftp"].context)
    stranger.connect(PUBLIC, port)
    stranger.host = "127.0.0.3"
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        stranger.auth()
    stranger.close()


@pytest.mark.thorough
def test_a_mistyped_public_address_changes_no_certificate_and_a_name_is_told_in_numbers(install):
    ledger = install()
    token = ledger.run("adduser", "client", "--role", "client").out.split()[-1]
    _, port = serve(ledger, "127.0.0.1", "--public-ip", "localhost")
    pinned = ledger.home / "ftp-certificate.pem"
    before = pinned.read_bytes()
    assert "neither an IP address" in ledger.refusal("serve_ftp", "--bind", "127.0.0.1:0", "--public-ip", "127.0.0.256")
    assert pinned.read_bytes() == before
    with ftplib.FTP_TLS(context=ssl.create_default_context(cafile=pinned)) as ftp:
        ftp.connect("127.0.0.1", port)
        ftp.login("client", token)
        ftp.prot_p()
        assert "(127,0,0,1," in ftp.sendcmd("PASV")


@pytest.fixture
def home(settings, tmp_path):
    settings.HOME, settings.ALLOWED_HOSTS = tmp_path, ["indices.example.com", "127.0.0.4", "[::1]", "*"]
    return tmp_path


def test_it_names_every_address_and_changes_only_for_a_new_public_one(home):
    said, usual = [], {"localhost", "127.0.0.1", "indices.example.com", "127.0.0.4", "::1"}
    first = own_certificate("0.0.0.0", PUBLIC, said.append).read_bytes()
    assert names_in(home / "ftp-certificate.pem") == usual | {PUBLIC}
    (home / "ftp-certificate.pem").unlink()
    assert own_certificate("127.0.0.1", PUBLIC, said.append).read_bytes() == first
    assert said == []
    assert first.endswith((home / "ftp-certificate.pem").read_bytes())
    assert own_certificate("127.0.0.5", None, said.append).read_bytes() == first
    assert "does not name 127.0.0.5" in said.pop()
    own_certificate("0.0.0.0", "127.0.0.3", said.append)
    assert names_in(home / "ftp-certificate.pem") == usual | {PUBLIC, "127.0.0.3"}
    assert (home / "ftp-key.pem").stat().st_mode & 0o077 == 0


def test_a_certificate_that_somebody_else_made_is_never_replaced(home, monkeypatch):
    with monkeypatch.context() as theirs:
        theirs.setattr("config.running.certificate._US", x509.Name.from_rfc4514_string("CN=Their own"))
        before = own_certificate("127.0.0.1", None, print).read_bytes()
    said = []
    assert own_certificate("127.0.0.1", PUBLIC, said.append).read_bytes() == before
    assert f"does not name {PUBLIC}" in said[0]
