"""Redis with no workers, over TLS, and shared with others."""

import json
import subprocess
import sys
from base64 import b64decode
from collections import Counter
from contextlib import suppress
from urllib.request import urlopen

import pytest
import redis

from tests.faults.servers import certificates
from tests.support.installation import eventually, free_port
from tests.support.ledger import MEMBERS, closes, rules

pytestmark = pytest.mark.services
PRICES = closes(d04=(100, 50), d05=(110, 50))
WORKER = ("worker", "--concurrency=1", "--jobs=0")
BEAT = [sys.executable, "-m", "celery", "-A", "config.celery.app", "beat", "--scheduler=celery.beat.Scheduler"]
SWEEPS = """
import os; os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
import django; django.setup()
from governance.tasks import sweep
for _ in range(5):
    sweep()
"""
IMPATIENT = """
import os, sys; os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
import django; django.setup()
from django.core.management import execute_from_command_line
from governance.close import dispatch
dispatch.PATIENCE = 1
execute_from_command_line(["indexledger", "calculate"])
"""
NEIGHBOUR = """
import sys, time, celery
app = celery.Celery(broker=sys.argv[1])
app.conf.task_default_queue = "neighbour"
@app.task(name="work")
def work():
    open(sys.argv[2], "w").close()
    time.sleep(600)
work.delay()
app.worker_main(["worker", "--concurrency=1", "--without-mingle"])
"""


def waiting(server, queue="indexledger"):
    """How many messages wait for each index, and for each other task."""
    found = Counter()
    with redis.Redis(port=server.port) as client:
        for message in map(json.loads, client.lrange(queue, 0, -1)):
            arguments = json.loads(b64decode(message["body"]))[0]
            found.update(arguments[0] if arguments else [message["headers"]["task"]])
    return found


def python(ledger, program):
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, env=ledger.environment, cwd=ledger.project, capture_output=True, text=True, timeout=60
    )


@pytest.fixture
def ledger(install, own_redis):
    made = install(REDIS_URL=own_redis.url, INDEXLEDGER_SWEEP_SECONDS="0.1")
    made.start(u=rules("U"), members=MEMBERS + "\n2024-03-04,U,A,add", prices=PRICES)
    return made


def test_sweeps_leave_one_close_for_each_index_and_replace_a_lost_one(ledger, own_redis):
    assert python(ledger, SWEEPS).returncode == 0
    assert waiting(own_redis) == {"T": 1, "U": 1}
    assert waiting(own_redis, "indexledger.mail") == {"indexledger.mail": 1}
    with redis.Redis(port=own_redis.port) as client:
        client.rpop("indexledger")
        client.lpush("indexledger", "not a task")
        assert python(ledger, SWEEPS).returncode == 0
        client.lrem("indexledger", 1, "not a task")
    assert waiting(own_redis) == {"T": 1, "U": 1}


@pytest.mark.parametrize("ticker", ["scheduler", "beat"])
def test_with_the_workers_down_one_sweep_waits_and_a_flush_heals(ledger, own_redis, ticker):
    ledger.environment["DJANGO_SETTINGS_MODULE"] = "config.settings"  # the test settings would drop the broker
    ledger.spawn("scheduler", command=BEAT if ticker == "beat" else None)
    with redis.Redis(port=own_redis.port) as client:

        def ticks():  # each either looks at the queue or adds to it
            calls = client.info("commandstats")
            return sum(calls.get(f"cmdstat_{name}", {"calls": 0})["calls"] for name in ("lrange", "lpush"))

        eventually(lambda: ticks() > 10)
        assert waiting(own_redis) == {"indexledger.sweep": 1}
        client.flushall()
    ledger.spawn(*WORKER)
    eventually(lambda: len(ledger.sql("SELECT 1 FROM indices_level")) == 4)


def test_a_dead_broker_is_mailed(ledger, own_redis):
    own_redis.kill()
    ledger.spawn("scheduler")
    [message] = eventually(lambda: list(ledger.home.glob("mail/*.eml")), seconds=30)
    assert "Connection refused" in message.read_text().replace("=\n", "")


def test_a_busy_worker_of_another_queue_does_not_keep_calculate_waiting(ledger, own_redis, tmp_path):
    ledger.spawn(command=[sys.executable, "-c", NEIGHBOUR, own_redis.url, str(tmp_path / "busy")])
    eventually((tmp_path / "busy").exists)
    assert "No worker answers" in python(ledger, IMPATIENT).stderr
    assert waiting(own_redis) == {}  # so a `calculate` from cron piles up nothing


def test_calculate_sends_a_lost_close_again_while_other_workers_are_busy(ledger, own_redis, tmp_path):
    ledger.spawn(command=[sys.executable, "-c", NEIGHBOUR, own_redis.url, str(tmp_path / "busy")])
    eventually((tmp_path / "busy").exists)
    calculating = ledger.spawn("calculate")
    eventually(lambda: own_redis.queued() == 2)
    with redis.Redis(port=own_redis.port) as client:
        client.delete("indexledger")
    ledger.spawn(*WORKER)
    assert calculating.wait(90) == 0
    assert ledger.levels() == [1000, 1050]


def test_another_installations_worker_does_not_answer_for_our_index(ledger, install, own_redis):
    other = install(REDIS_URL=own_redis.url)
    other.start(u=rules("U"), members=MEMBERS + "\n2024-03-04,U,A,add", prices=closes(d04=(100, 50)))
    other.spawn(*WORKER)
    assert "each need their own INDEXLEDGER_QUEUE" in ledger.refusal("calculate")
    ledger.environment["INDEXLEDGER_QUEUE"] = "ours"
    ledger.spawn(*WORKER)
    assert ledger.calculated() == [1000, 1050]
    assert other.sql("SELECT 1 FROM indices_level") == []


def test_redis_over_tls(install, tmp_path):
    certificate, port = certificates(tmp_path / "tls"), free_port()
    url = f"rediss://127.0.0.1:{port}/0"
    trusting = f"{url}?ssl_ca_certs={certificate.authority}"
    ledger = install(REDIS_URL=trusting, INDEXLEDGER_SWEEP_SECONDS="0.3")
    options = f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-auth-clients no --dir {tmp_path}".split()
    files = ["--tls-cert-file", certificate.cert, "--tls-key-file", certificate.key]
    ledger.spawn(command=["redis-server", *options, *files, "--save", ""])

    def answers():
        with suppress(redis.ConnectionError), redis.Redis.from_url(trusting) as client:
            return client.ping()

    eventually(answers)
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.spawn(*WORKER)
    assert ledger.calculated() == [1000]
    ledger.record(prices=closes(d05=(110, 50)))
    ledger.spawn("scheduler")
    with urlopen(f"{ledger.serve('--workers=1')}/ready/") as reply:
        assert json.load(reply)["broker"] is True
    eventually(lambda: len(ledger.sql("SELECT 1 FROM indices_level")) == 2)

    for untrusted in (url, trusting.replace("127.0.0.1", "localhost")):
        ledger.environment["REDIS_URL"] = untrusted
        assert "certificate verify failed" in ledger.refusal("calculate")
    ledger.environment["REDIS_URL"] = f"{url}?ssl_cert_reqs=CERT_NONE"
    ledger.run("calculate")
    ledger.environment["REDIS_URL"] = f"{url}?ssl_cert_reqs=yes"
    assert "required, optional or none" in ledger.refusal("calculate")
