"""Reads that a group of closes shares."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from events.models import Mention
from events.storage.statements import compiled, snapshot

last_two = compiled(
    lambda name, after: (
        Mention.objects.filter(name=name, position__gt=after, role__startswith="ind")
        .order_by("-position")
        .values_list("position")[:2]
    )
)


def mention(name, *positions):
    Mention.objects.bulk_create(Mention(position=position, role="index", name=name) for position in positions)


def test_each_key_gets_its_own_rows_in_order(db):
    mention("A", 1, 5, 3)
    mention("C", 2, 9)
    with snapshot("ABC"), CaptureQueriesContext(connection) as queries:
        assert [last_two(name, 2) for name in "ABCA"] == [[(5,), (3,)], [], [(9,)], [(5,), (3,)]]
        assert len(queries) == (1 if connection.vendor == "postgresql" else 4)
        assert last_two("A", 4) == [(5,)]
    mention("B", 7)
    assert last_two("B", 2) == [(7,)]


FAULT_AND_WRITE = """
import os, psycopg
from django.db import DatabaseError, connection
from events.models import Mention
from events.storage.statements import snapshot

with snapshot("AB"), psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as other:
    print(Mention.objects.count())
    other.execute("INSERT INTO events_mention (position, role, name) VALUES (1, 'index', 'A')")
    try:
        connection.cursor().execute("SELECT 1 / 0")
    except DatabaseError as error:
        print(error)
    print(Mention.objects.count())
print(Mention.objects.count())
"""


@pytest.mark.services
def test_a_snapshot_outlives_a_failed_query_and_sees_no_later_write(install, postgres_url):
    ledger = install(DATABASE_URL=postgres_url)
    ledger.run("migrate")
    assert ledger.run("shell", "-v", "0", "-c", FAULT_AND_WRITE).out.splitlines() == ["0", "division by zero", "0", "1"]
