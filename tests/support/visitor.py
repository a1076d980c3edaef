"""A person or a program at a real web server."""

import json
import re
from email.message import Message
from http.client import HTTPConnection, HTTPSConnection
from http.cookies import SimpleCookie
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit


class Reply(NamedTuple):
    status: int
    headers: Message
    text: str

    def json(self):
        return json.loads(self.text)


class Visitor:
    """It keeps cookies and follows no redirect. `headers` go with every request."""

    def __init__(self, url, headers=None, tls=None):
        self.url, self.headers, self.tls, self.cookies = url, headers or {}, tls, SimpleCookie()

    def send(self, method, path, body=None, headers=None):
        """A body that is an iterator goes in chunks."""
        address = urlsplit(self.url).netloc
        server = (
            HTTPSConnection(address, timeout=40, context=self.tls) if self.tls else HTTPConnection(address, timeout=40)
        )
        cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in self.cookies.items())
        try:
            server.request(method, path, body, self.headers | {"Cookie": cookies} | (headers or {}))
            response = server.getresponse()
            for cookie in response.headers.get_all("Set-Cookie", []):
                self.cookies.load(cookie)
            return Reply(response.status, response.headers, response.read().decode())
        finally:
            server.close()

    def get(self, path, headers=None):
        return self.send("GET", path, headers=headers)

    def post_json(self, path, value):
        return self.send("POST", path, json.dumps(value), {"Content-Type": "application/json"})

    def submit(self, path, **fields):
        """Opens the page, and sends its form as a browser would."""
        [token, *_] = re.findall(r'name="csrfmiddlewaretoken" value="(\w+)"', self.get(path).text)
        headers = {"Origin": self.url, "Content-Type": "application/x-www-form-urlencoded"} | self.headers
        return self.send("POST", path, urlencode(fields | {"csrfmiddlewaretoken": token}, doseq=True), headers)

    def sign_in(self, account, path="/admin/login/"):
        return self.submit(path, username=account.name, password=account.password)


class Account(NamedTuple):
    name: str
    password: str
    token: str

    @property
    def header(self):
        return {"Authorization": f"Token {self.token}"}


def add_account(installation, name, role, *options):
    *_, password, token = installation.run("adduser", name, "--role", role, *options).out.split()
    return Account(name, password, token)
