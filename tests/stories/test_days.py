"""Days at an index provider. 7 December 2026 is a Monday."""

import datetime as dt
from decimal import Decimal

from tests.stories.desk import FLAT, closes, december, market, rules

REVIEW = "[{months: [12], select: second Tuesday, weigh: second Wednesday, effective: second Friday}]"
TOP_FIVE = "{rank: {by: float_cap, count: 5}}"
SPLIT = "ex_date,security,action,new,old,id\n"
DIVIDEND = "ex_date,security,action,amount\n"


def test_late_fact_is_checked(desk):
    """A dividend of 0.75 is keyed as 75, two days late."""
    desk.close(**market(), prices=closes(december(7, 8, 9), **FLAT))
    desk.close(actions=DIVIDEND + "2026-12-08,A,dividend,75", prices=closes(10, **FLAT))
    desk.expect_hold(10, "dividend")
    desk.correct(actions=DIVIDEND + "2026-12-08,A,dividend,0.75")
    desk.close()
    desk.expect(10, "1001.50", "total")


def test_entrant_is_checked(desk):
    """F, not yet a member, is keyed as 1.10 for 110 on the weigh date. It would enter at 96%."""

    def day(number, close):
        return closes(number, **FLAT | {"E": 90, "F": close})

    desk.close(**market(weighting="{scheme: equal}", selection=TOP_FIVE, reviews=REVIEW), prices=closes(7, **FLAT))
    desk.close(prices8=day(8, 110), prices9=day(9, 1.1), prices10=day(10, 110))
    desk.expect_hold(10, "1.1")
    desk.correct(prices9=day(9, 110))
    desk.close(prices11=day(11, 110), prices14=day(14, 99))
    desk.expect(14, "960.40")


def test_late_split_reruns_a_review(desk):
    """A 5 for 4 split is recorded after the review was announced. The review must not take A back to 1,000 shares."""
    after = FLAT | {"A": 80}
    desk.close(
        **market(reviews="[{months: [12], weigh: second Wednesday, effective: second Friday}]"),
        prices=closes(7, **FLAT),
    )
    desk.close(prices=closes(december(8, 9, 10), **after))
    desk.close(actions=SPLIT + "2026-12-08,A,split,5,4,")
    desk.decide("restate")
    desk.close(prices11=closes(11, **after), prices14=closes(14, **after | {"A": 88}))
    desk.expect_hold(14)
    desk.decide("rerun", "review")
    desk.expect(14, "1020.00")


def test_one_person_cannot_set_a_tax_or_float(desk):
    desk.close(
        **market(returns="[price, net]", share_changes="{at_once_from: 5%}"),
        prices=closes(7, **FLAT),
        taxes="date,country,rate\n2026-12-01,US,30%",
        actions=DIVIDEND + "2026-12-08,B,dividend,10",
    )
    for name, text in (
        ("taxes", "date,country,rate\n2026-12-08,US,20%"),
        ("shares", "date,security,iwf\n2026-12-08,C,0.7"),
    ):
        status, reply = desk.upload("ops1", name, text)
        assert status == 202, f"one person's {name} got {status}"
        assert desk.vote("ops2", reply["proposal"], "reject") == 201
    assert desk.upload("ops1", "prices", closes(8, **FLAT | {"C": 110}))[0] == 201, (
        "the day's closes needed a second person"
    )
    desk.close()
    desk.expect(8, "1034.00", "net")


def test_direct_rate_must_fit_the_cross(desk):
    """The cross gives 0.0100, and someone adds a direct quote of 0.0109."""
    files, prices = market(), FLAT | {"A": 10000}
    files["securities"] = files["securities"].replace("A Inc,XNYS,USD,US", "A Inc,XTKS,JPY,JP")
    desk.close(
        **files,
        prices=closes(7, **prices),
        fx="date,base,quote,rate\n" + "\n".join(f"{day},EUR,USD,1.25\n{day},EUR,JPY,125" for day in december(7, 8)),
    )
    desk.close(fx="date,base,quote,rate\n2026-12-08,JPY,USD,0.0109", prices=closes(8, **prices))
    desk.expect_hold(8, "JPY")


def test_day_waits_for_its_correction(desk):
    """An intraday 120 was loaded as the close. The official 105 waits for a colleague."""
    desk.close(**market(), prices=closes(december(7, 8), **FLAT))
    desk.record(prices=closes(9, **FLAT | {"A": 120}))
    proposal = desk.upload("ops1", "prices", closes(9, A=105), correct="true", reason="official close")[1]["proposal"]
    desk.close()
    desk.expect(9, None)
    assert desk.vote("ops2", proposal, "approve") == 201
    desk.close()
    desk.expect(9, "1010.00")


def test_tomorrow_is_not_published(desk):
    day = dt.datetime.now(dt.UTC).date()
    ahead = next(later for later in (day + dt.timedelta(n) for n in (1, 2, 3)) if later.weekday() < 5)
    last = next(earlier for earlier in (day - dt.timedelta(n) for n in (2, 3, 4)) if earlier.weekday() < 5)
    days = [
        str(last + dt.timedelta(n)) for n in range((ahead - last).days + 1) if (last + dt.timedelta(n)).weekday() < 5
    ]
    desk.close(**market(str(last), calendar="weekdays"), prices=closes(days, **FLAT))
    desk.expect(str(last), "1000.00")
    desk.expect(str(ahead), None)


def test_split_recorded_twice(desk):
    """Two vendors' ids for one consolidation. Its effect is far below max_move."""
    desk.close(**market(), prices=closes(7, **FLAT))
    warnings = desk.close(
        actions=SPLIT + "2026-12-08,A,split,20,21,V1\n2026-12-08,A,split,20,21,V2",
        prices=closes(8, **FLAT | {"A": 105}),
    )
    assert "split" in warnings, "record gave no warning"
    desk.expect_hold(8, "split")


def test_ex_date_moved_makes_a_twin(desk):
    desk.close(**market(), prices=closes(7, **FLAT), actions=DIVIDEND + "2026-12-08,A,dividend,2")
    assert "2026-12-08" in desk.correct(actions=DIVIDEND + "2026-12-09,A,dividend,2"), (
        "record did not point to the first dividend"
    )
    desk.close(prices8=closes(8, **FLAT), prices9=closes(9, **FLAT | {"A": 98}))
    desk.expect_hold(9, "dividend")
    desk.run("withdraw", "actions", "2026-12-08", "A", "dividend", "--reason", "moved")
    desk.close()
    desk.expect(9, "1000.00", "total")


def test_contradictions_are_refused(desk):
    desk.record(**market(), prices=closes(7, **FLAT))
    desk.refuses("10", actions=SPLIT + "2026-12-08,A,Reverse Split,10,9,")
    desk.refuses("weighting", sub=rules("S", parent="T", weighting="{scheme: equal}"))
    desk.record(
        securities="security,name,exchange,currency,ticker,date\n"
        "A,A Inc,XNYS,USD,AOLD,2026-12-08\nG,G Inc,XNYS,USD,A,2026-12-08"
    )
    desk.refuses("G", prices="date,ticker,close\n2026-12-09,A,80")


def test_doubtful_input_is_named(desk):
    desk.record(**market(), prices=closes(7, **FLAT))
    for word, files in {
        "XNSY": {"securities": "security,name,exchange,currency\nG,G Inc,XNSY,USD"},
        "UDS": {"actions": "ex_date,security,action,amount,currency\n2026-12-09,B,dividend,1,UDS"},
        "basis": {
            "actions": "ex_date,security,action,new,old,amount\n2026-12-10,C,split,2,1,\n"
            "2026-12-10,C,special_dividend,,,5"
        },
        "2026-12-12": {"actions": SPLIT + "2026-12-12,D,split,2,1,"},
    }.items():
        assert word in desk.record(**files), f"no warning names {word}"


def test_backtest_shows_findings(desk):
    files = market()
    draft = desk.write(t=files.pop("t"))
    files.pop("members")
    desk.record(**files, prices7=closes(7, **FLAT), prices8=closes(8, A=100), prices9=closes(9, **FLAT))
    done = desk.attempt("backtest", draft / "t.yaml")
    assert done.ok and "2026-12-08" in done.err, done.err


def test_entrants_dividend_is_in_the_files(desk):
    prices = FLAT | {"E": 90, "F": 110}
    desk.close(
        **market(selection=TOP_FIVE, reviews=REVIEW),
        prices=closes(7, **FLAT),
        actions=DIVIDEND + "2026-12-14,F,dividend,5",
    )
    desk.close(prices=closes(december(8, 9, 10, 11), **prices))
    assert ("F", "dividend") in [(row["security"], row["event"]) for row in desk.file(11, ".SDE")], (
        "F's dividend on its first day is not in the eve's .SDE"
    )


def test_files_follow_the_decision(desk):
    """A late split. T is restated and U lets it stand."""
    after = FLAT | {"A": 80}
    desk.close(**market(codes="TU"), prices=closes(december(7, 8), **FLAT))
    desk.close(prices=closes(9, **after))
    desk.close(actions=SPLIT + "2026-12-09,A,split,5,4,")
    desk.decide("restate")
    desk.decide("let_stand", code="U")
    desk.get("cli-U", "indices/U/files/?date=2026-12-08")
    got = [desk.replicated(8, after, code) for code in "TU"]
    assert got == [Decimal(1000), Decimal(960)], f"the eve's files give {got}; 1000 and 960 are published"
    assert desk.get("cli-T", "announcements/"), "the restated levels are out, and their notice is not"


def test_a_step_is_explained(desk):
    """A late dividend is left to stand, so total return steps from 990 to 1000 on a flat day."""
    after = FLAT | {"A": 95}
    desk.close(**market(), prices7=closes(7, **FLAT), prices=closes(december(8, 9), **after))
    desk.close(actions=DIVIDEND + "2026-12-08,A,dividend,5")
    desk.decide("let_stand")
    desk.close(prices=closes(10, **after))
    desk.expect(10, "1000.00", "total")
    assert desk.get("cli-T", "announcements/") and desk.file(9, ".SDE"), (
        "neither a notice nor the eve's .SDE tells clients"
    )


def test_review_keeps_the_embargo(desk):
    """The review was announced weeks ahead. Then the committee moves it, under embargo."""
    today = dt.datetime.now(dt.UTC).date()
    month = (today.replace(day=1) + dt.timedelta(63)).replace(day=1)
    friday = month + dt.timedelta((4 - month.weekday()) % 7 + 14)
    before = [day for day in (friday - dt.timedelta(n) for n in range(1, 200)) if day.weekday() < 5]
    lead = next(n for n, day in enumerate(before) if day < today - dt.timedelta(6)) + 1
    base, moved = str(before[lead + 2]), str(friday + dt.timedelta(3))
    review = (
        f"[{{months: [{friday.month}], weigh: {lead} business days before, announce: {lead - 1} business days before, "
        "effective: third Friday}]"
    )
    desk.close(
        **market(base, calendar="weekdays", notice_days="{min: 1, max: 2}", reviews=review),
        prices=closes([base], **FLAT),
    )
    desk.close(
        exceptions=f"index,review,change,date\nT,{friday:%Y-%m},move,{moved}",
        prices=closes([str(day) for day in before[: lead + 2] if day < today - dt.timedelta(1)], **FLAT),
    )
    told, listed = (moved in str(desk.get("cli-T", route)) for route in ("announcements/", "indices/T/schedule/"))
    assert desk.get("com1", "announcements/") and told == listed, (
        f"the move is in the notices: {told}; in the schedule: {listed}"
    )


def test_rebuild_changes_nothing(desk):
    desk.close(**market(), prices=closes(december(7, 8, 9), **FLAT))
    desk.close(actions=DIVIDEND + "2026-12-08,B,special_dividend,10")

    def read():
        return [desk.get("cli-T", f"indices/T/{route}") for route in ("", "divisors/", "constituents/", "levels/")]

    before = read()
    desk.run("rebuild")
    assert read() == before, "with a case open, rebuild changed what a client reads"
