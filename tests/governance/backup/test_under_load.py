"""Backups that are taken while other processes record, close and write client files."""

import json
import signal
import sys
import tarfile
from contextlib import closing

import exchange_calendars
import pytest

from tests.support.installation import eventually
from tests.support.ledger import closes

# In one process, so that it writes all the time. On day number n, A closes at 100 + n and B at half that.
WRITER = """
import os, sys
os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
import django; django.setup()
from django.core.management import call_command
for n, day in enumerate(sys.argv[2:], 1):
    with open(sys.argv[1], "w") as file:
        file.write(f"date,security,close\\n{day},A,{100 + n}\\n{day},B,{50 + n / 2}\\n")
    call_command("record", sys.argv[1])
    call_command("calculate")
"""


def days_published(ledger):
    return ledger.sql("SELECT count(*) FROM indices_level")[0][0]


def assert_is_of_one_moment(file, source):
    """Returns how many days its log has published."""
    with tarfile.open(file) as tar:
        contents = {member.name: tar.extractfile(member).read() for member in tar if member.isfile()}
    events = [json.loads(line) for line in contents["log.jsonl"].splitlines()[1:]]
    published = [day for event in events if event["type"] == "levels.published" for day in event["payload"]["dates"]]
    with_files = sorted({name.split("/")[3] for name in contents if name.endswith("_v1_manifest.json")})
    assert with_files in (published, published[:-1])  # the last close may not have written its own yet
    [written] = map(json.loads, contents["tables/governance.fileswritten.jsonl"].splitlines())
    assert written["position"] <= len(events)
    if written["position"] >= max(event["position"] for event in events if event["type"] == "levels.published"):
        assert with_files == published
    for day in with_files:
        for path in (source.home / "files/T" / day / "v1").iterdir():
            assert contents[f"home/{path.relative_to(source.home)}"] == path.read_bytes()
    originals = {name[-67:-3] for name in contents if name.startswith("home/sources/")}
    assert originals == {event["source_digest"] for event in events} - {""}
    return len(published)


@pytest.mark.services
@pytest.mark.parametrize("source_is", ["sqlite", "postgresql"])
def test_a_backup_taken_under_load_restores_to_the_other_database(install, postgres_url, tmp_path, source_is):
    source, target = install(), install(DATABASE_URL=postgres_url)
    if source_is == "postgresql":
        source, target = target, source
    days = [str(day.date()) for day in exchange_calendars.get_calendar("XNYS", "2024-03-04", "2025-12-31").sessions]
    source.start(prices=closes(d04=(100, 50)))
    source.run("calculate")
    source.run("adduser", "ann", "--role", "auditor")
    writer = source.spawn(command=[sys.executable, "-c", WRITER, tmp_path / "prices.csv", *days[1:]])
    counts = [1]

    def has_gone_on():
        assert writer.poll() is None, (source.folder / "processes.log").read_text()[-1000:]
        return days_published(source) > counts[-1]

    for number in range(3):
        eventually(has_gone_on)
        head = source.run("backup", file := tmp_path / f"backup-{number}.tar.gz").out
        counts.append(assert_is_of_one_moment(file, source))
    eventually(has_gone_on)
    source.kill(writer)

    assert target.run("restore", file).out == head
    assert target.run("verify").out == head
    assert (target.home / "secret_key").read_text() == (source.home / "secret_key").read_text()
    accounts = "SELECT username, password, digest FROM auth_user JOIN governance_apitoken ON user_id = auth_user.id"
    assert target.sql(accounts) == source.sql(accounts) != []
    target.run("adduser", "bob", "--role", "auditor")
    last = counts[-1] + 1
    more = "".join(f"\n{days[n]},A,{100 + n}\n{days[n]},B,{50 + n / 2}" for n in (last - 1, last))
    target.record(prices=f"date,security,close{more}")
    assert target.calculated() == [1000 + 10 * n for n in range(last + 1)]  # (1000 × A + 2000 × B) / 200
    assert all((target.home / f"files/T/{days[n]}/v1").is_dir() for n in range(last + 1))


@pytest.mark.thorough
def test_a_backup_that_is_stopped_leaves_no_draft(install, tmp_path):
    ledger, folder = install(), tmp_path / "backups"
    ledger.start()
    folder.mkdir()
    (ledger.home / "inbox").mkdir()
    (ledger.home / "inbox/eod.csv").write_text("date,secu")  # the backup waits for it to settle
    backup = ledger.spawn("backup", folder)
    eventually((ledger.home / ".backup/tables").exists)
    with closing(ledger.connect()) as connection:
        connection.execute("BEGIN IMMEDIATE")  # it holds no writer up meanwhile
    backup.send_signal(signal.SIGTERM)
    assert backup.wait(60) == 1
    assert (list(folder.iterdir()), (ledger.home / ".backup").exists()) == ([], False)
