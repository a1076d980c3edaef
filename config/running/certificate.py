"""The FTP server's own certificate. Clients pin the copy in ftp-certificate.pem, so it changes only when it must."""

import datetime as dt
import ipaddress
from collections.abc import Callable, Iterable
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from django.conf import settings
from django.utils import timezone

from events.archive import whole_file
from events.errors import Refusal

_US = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "indexledger")])


def _names(hosts: Iterable[str | None]) -> set[x509.GeneralName]:
    """Leaves out what no client can ask for, such as 0.0.0.0 or *."""
    names: set[x509.GeneralName] = set()
    for host in filter(None, hosts):
        try:
            address = ipaddress.ip_address(host.strip("[]"))
        except ValueError:
            if host[0].isalnum() and host.isascii():
                names.add(x509.DNSName(host))
        else:
            if not address.is_unspecified:
                names.add(x509.IPAddress(address))
    return names


def _names_in(certificate: x509.Certificate) -> set[x509.GeneralName]:
    extensions = (one.value for one in certificate.extensions)
    return {name for one in extensions if isinstance(one, x509.SubjectAlternativeName) for name in one}


def _read(path: Path) -> x509.Certificate:
    try:
        return x509.load_pem_x509_certificate(path.read_bytes())
    except ValueError:
        raise Refusal(f"{path} holds no certificate. Delete it to have a new one made.") from None


def _make(path: Path, names: set[x509.GeneralName]) -> None:
    key, now = ec.generate_private_key(ec.SECP256R1()), timezone.now()
    period = now - dt.timedelta(1), now + dt.timedelta(3650)
    builder = x509.CertificateBuilder(_US, _US, key.public_key(), x509.random_serial_number(), *period)
    builder = builder.add_extension(x509.SubjectAlternativeName(sorted(names, key=str)), critical=False)
    with whole_file(path, "wb") as file:
        file.write(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        file.write(builder.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM))


def own_certificate(host: str, public_ip: str | None, say: Callable[[str], None]) -> Path:
    """Self-signed. It is made again for a public address that it lacks, unless somebody else put it there."""
    path, copy = Path(settings.HOME, "ftp-key.pem"), Path(settings.HOME, "ftp-certificate.pem")
    wanted = _names(["localhost", "127.0.0.1", host, public_ip, *settings.ALLOWED_HOSTS])
    if not path.exists():
        _make(path, wanted)
    certificate = _read(path)
    is_ours = certificate.subject == certificate.issuer == _US
    if is_ours and _names([public_ip]) - _names_in(certificate):
        _make(path, wanted | _names_in(certificate))
        certificate = _read(path)
        say(f"The certificate was made again, to name {public_ip}. Give clients the new {copy}.")
    for name in _names([public_ip or host]) - _names_in(certificate):
        say(f"{path} does not name {name.value}, so clients cannot verify it at that address.")
    if is_ours:
        copy.write_bytes(certificate.public_bytes(Encoding.PEM))
    return path
