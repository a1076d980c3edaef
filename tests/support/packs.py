"""Running the separate verifier as an outsider would, and changing a pack as its maker could."""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import cryptography

from events.signing import signer
from tests.support.installation import PROJECT

# With no site, no path file puts the product on the path; the libraries' folder is added by hand.
_ALONE = f"""
import importlib.util, runpy, sys
sys.path.append({str(Path(cryptography.__file__).parents[1])!r})
product = ("indexledger", "config", "events", "indices", "calculations", "governance", "django", "numpy", "orjson")
sys.modules.update(dict.fromkeys(product))
runpy.run_path("verify_pack.py", run_name="__main__")
"""


def verified(pack, *options):
    """The exit status and the output, from a process that cannot import the product."""
    shutil.copy(PROJECT / "governance/audit/verify_pack.py", pack.parent)
    command = [sys.executable, "-I", "-S", "-c", _ALONE, pack.name, *map(str, options)]
    done = subprocess.run(command, cwd=pack.parent, capture_output=True, text=True, timeout=300)
    assert done.stderr == ""
    return done.returncode, done.stdout


def lines_of(pack):
    return [json.loads(text) for text in pack.read_text().splitlines()]


def workings_of(pack):
    return [line for line in lines_of(pack) if "day" in line and "state" not in line]


def replace_once(pack, old, new):
    text = pack.read_text()
    assert old in text
    pack.write_text(text.replace(old, new, 1))


def seal_again(pack):
    """With the installation's real key."""
    body = b"".join(pack.read_bytes().splitlines(keepends=True)[:-1])
    seal = signer.sign(f"indexledger pack {hashlib.sha256(body).hexdigest()}")
    pack.write_bytes(body + json.dumps({"seal": seal._asdict()}).encode() + b"\n")
