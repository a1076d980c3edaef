"""Writes the backup of a fictional installation, for a new format: see docs/development.md.

Run as `pytest tests/formats/make_backup.py`. The backups of released formats are never made again.
"""

from pathlib import Path

from django_otp.plugins.otp_totp.models import TOTPDevice

from governance.accounts.tokens import digest_of
from governance.backup.tarball import FORMAT
from governance.close.scheduler import sweep_once
from governance.models import ApiToken
from tests.support.factories import UserFactory
from tests.support.ledger import closes

TOKEN = "made-up-token"


def test_make(ledger, office, settings):
    settings.SECRET_KEY, settings.SETTLE_SECONDS = "made up, and of no installation", 0
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    fund = UserFactory(username="fund", role="client", indices=["T"])
    ApiToken.objects.create(user=fund, digest=digest_of(TOKEN), prefix=TOKEN[:4])
    TOTPDevice.objects.create(user=fund)
    ledger.correct(prices=closes(d05=(120,)))
    ledger.run("calculate")
    office.decide("restate")
    sweep_once()
    ledger.run("backup", Path(__file__).parent / f"backup-{FORMAT}.tar.gz")
