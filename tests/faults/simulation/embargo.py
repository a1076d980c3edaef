"""Nothing that a client can read reveals a decision before its announcement, and no announcement comes early."""

import datetime as dt

from tests.faults.simulation.market import DAYS
from tests.faults.simulation.world import ANNOUNCE_TIME

_VERBS = {"add": "joins", "remove": "leaves"}


def _next_announcement(after):
    return min(time for day in DAYS if (time := dt.datetime.combine(day, ANNOUNCE_TIME)) > after)


def _is_told(client, row):
    words = f"{row.security} {_VERBS[row.change]} {row.index} at the open of {row.date}"
    return any(words in notice["text"] for notice in client.notices_of(row.index, "members"))


def _check_members(watch, row, versions):
    client, world = watch.client, watch.world
    if _is_told(client, row):
        told = [one for one in watch.new_notices if one["kind"] == "members" and one["effective"] == str(row.date)]
        is_first = len([one for one in client.notices_of(row.index, "members") if row.security in one["text"]]) == 1
        if is_first and any(row.security in one["text"] and one["index"] == row.index for one in told):
            assert world.now >= _next_announcement(watch.auditor.times[row.position]), f"{row} was announced early"
        return
    world.seen["embargoed decision"] += 1
    change = {"date": str(row.date), "security": row.security, "event": row.change}
    for code in {row.index, "SUB" if row.index == "MAIN" else row.index}.intersection(world.codes):
        for version in (one for one in versions if one.code == code):
            assert not version.rows(".SDE", **change), f"{version} gives away {row}"
            opens = {one["date"] for one in version.rows("_open.SDC")}
            assert all(day < str(row.date) for day in opens), f"{version} has an open that gives away {row}"
        events = client.get(f"indices/{code}/corporate-events")
        assert not any(change.items() <= one.items() for one in events), f"the API gives away {row}"


def _check_review(watch, code, versions):
    """Until its first notice, an index's clients see no review."""
    owner = "MAIN" if code == "SUB" else code
    if watch.client.notices_of(owner, "review"):
        return
    for version in (one for one in versions if one.code == code):
        assert not version.rows("_proforma.SDC"), f"{version} gives away a review"
    if any(row.index == owner for row in watch.auditor.rows("reviews")) or watch.last_day(code) == DAYS[3]:
        watch.world.seen["embargoed review"] += 1
        assert not watch.client.get(f"indices/{code}/pro-forma"), f"the API gives away the review of {code}"


def nothing_embargoed_is_visible(watch, versions):
    """`versions` are the files that have appeared since the last look."""
    client, now = watch.client, watch.world.now
    for notice in watch.new_notices:
        for row in watch.auditor.rows("reviews") if notice["kind"] == "review" else ():
            is_it = row.index == notice["index"] and f"the {row.review} review" in notice["title"]
            if is_it and row.effective >= watch.last_day(row.index):
                assert now >= dt.datetime.combine(row.announce, ANNOUNCE_TIME), f"{notice['title']} came early"
    for row in watch.auditor.rows("members"):
        if row.date > watch.last_day(row.index):
            _check_members(watch, row, versions)
    for row in watch.auditor.rows("extra_reviews"):
        is_told = any(one["effective"] == str(row.date) for one in client.notices_of(row.index, "extra_reviews"))
        if not is_told and row.date > watch.last_day(row.index):
            dates = [one for one in client.get(f"indices/{row.index}/schedule") if one["review"] != "2024-03"]
            assert str(row.date) not in {one["effective"] for one in dates}, f"the schedule gives away {row}"
    for code in watch.world.codes:
        _check_review(watch, code, versions)
