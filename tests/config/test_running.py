import json
import shutil
from urllib.request import Request, urlopen

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.factories import signed_in
from tests.support.installation import free_port
from tests.support.ledger import closes


def test_the_production_settings_pass_the_deployment_check(install):
    ledger = install(INDEXLEDGER_HTTPS="1", INDEXLEDGER_HOSTS="indices.example")
    assert "no issues" in ledger.run("check", "--deploy", "--fail-level", "WARNING").out


def test_metrics_show_what_is_behind_and_held(ledger, client):
    def metrics():
        families = text_string_to_metric_families(signed_in("auditor").get("/metrics/").text)
        return {
            family.name.removeprefix("indexledger_"): family.samples[0].value for family in families if family.samples
        }

    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d05=(200, 50)))
    assert (metrics()["events_behind"] > 0, metrics()["held"]) == (True, 0)
    ledger.refusal("calculate")
    assert [metrics()[name] for name in ("events_behind", "held", "failed", "open_proposals")] == [0, 1, 0, 1]
    assert client.get("/metrics/").status_code == 401


def test_readiness_fails_without_the_broker_and_health_does_not(ledger, client, settings):
    assert client.get("/ready/").json() == {"database": True}
    settings.REDIS_URL = f"redis://127.0.0.1:{free_port()}/0"
    assert [client.get(url).status_code for url in ("/ready/", "/health/")] == [503, 200]


def test_a_copied_home_folder_carries_on_and_logs_are_json(install):
    first, second = install(), install(INDEXLEDGER_JSON_LOGS="1")
    first.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    first.run("calculate", "--through", "2024-03-04")
    shutil.copytree(first.home, second.home, dirs_exist_ok=True)
    shutil.rmtree(first.home)
    line = json.loads(second.run("calculate").err.splitlines()[0])
    assert (line["message"], line["index"], line["days"]) == ("closed", "T", 1)


@pytest.mark.services
def test_moving_from_sqlite_to_postgresql_keeps_levels_accounts_and_tokens(install, postgres_url, tmp_path):
    old, new = install(), install(DATABASE_URL=postgres_url)
    old.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    old.run("calculate")
    token = old.run("adduser", "fund", "--role", "client", "--index", "T").out.split()[-1]
    old.run("export_log", tmp_path / "log.jsonl")
    old.run("dumpdata", "auth.user", "governance.apitoken", "otp_totp", "--output", tmp_path / "accounts.json")
    new.run("restore_log", tmp_path / "log.jsonl")
    new.run("loaddata", tmp_path / "accounts.json")
    with urlopen(
        Request(f"{new.serve()}/api/v1/indices/T/levels/latest/", headers={"Authorization": f"Token {token}"})
    ) as reply:
        assert json.load(reply)["results"][0]["level"] == "1050.00"
    assert new.run("verify").out == old.run("verify").out


def test_the_command_names_its_own_version_and_commands(install):
    ledger = install()
    assert ledger.run("--version").out.startswith("indexledger 1.")
    assert "calculate       Replay, check and publish" in ledger.run("--help").out
    assert "/nowhere/log.jsonl: No such file" in ledger.refusal("export_log", "/nowhere/log.jsonl")
