import pytest
from django.core.exceptions import ImproperlyConfigured

from config.broker import redis_url


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("127.0.0.1:6379", "must look like"),
        ("rediss://:p@ss/secret@localhost:6379/3", "write / as %2F"),
        ("redis://:secret#1@localhost/0", "write / as %2F"),
        ("redis://localhost:63x9/0", "must look like"),
        ("rediss://localhost/0?ssl_ca_cert=ca.pem", "no option ssl_ca_cert\\."),
        ("rediss://localhost/0?ssl_ca_certs=absent.pem", "no such file"),
        ("rediss://localhost/0?ssl_cert_reqs=never", "not 'never'"),
    ],
)
def test_a_slip_is_named_and_no_password_is_shown(monkeypatch, url, words):
    monkeypatch.setenv("REDIS_URL", url)
    with pytest.raises(ImproperlyConfigured, match=words) as refusal:
        redis_url()
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    "url", ["redis://localhost", "redis://:p%2Fw@[::1]:6379/3?socket_timeout=5", "redis+socket:///run/redis.sock"]
)
def test_other_addresses_are_left_as_they_are(monkeypatch, url):
    monkeypatch.setenv("REDIS_URL", url)
    assert redis_url() == url
