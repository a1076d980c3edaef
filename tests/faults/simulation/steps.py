"""What can happen next. Each step does one thing to the world, or returns False if there is no occasion for it."""

import datetime as dt
from contextlib import suppress
from unittest.mock import patch

from calculations.facts.stored import forget_loaded_facts
from calculations.models import HoldingSpan
from events.errors import Refusal
from events.log import Origin
from events.schemas.decisions import ExtraReview
from events.tables.facts import last_fact
from governance.close.scheduler import sweep_once
from governance.models import Proposal
from governance.proposals.changes import Change, propose
from indices.models import Index
from tests.faults.simulation import recovery
from tests.faults.simulation.indices import MEMBERS
from tests.faults.simulation.market import DAYS, LISTINGS, STAYERS, fact

CRASH_POINTS = [
    "calculations.replays.checkpoints.thin_out",
    "events.storage.projections.project",
    "governance.close.steps.deliver.draft",
    "governance.clients.files._write_day",
    "governance.clients.files._write_version",
    "governance.close.delivery.release_due",
    "governance.clients.files.catch_up",
]
_FIGURES = {"prices": "close", "fx": "rate", "actions": "amount", "shares": "shares"}


class Crash(BaseException):
    pass


def _mistyped(world, right):
    """Slightly, which no check can see, or grossly."""
    column, is_gross = _FIGURES[right.kind], world.random.random() < 0.4
    factor = 100 if is_gross else world.random.choice([0.95, 1.04])
    value = round(right.cells[column] * factor, None if right.kind == "shares" else 6)
    world.tell("gross error" if is_gross else "slight error", right, "as", value)
    world.owed.append(right)
    return right.but(**{column: value})


def _with_a_figure(world, facts):
    """The kind is drawn first, or it would nearly always be a close."""
    found = [one for one in facts if _FIGURES.get(one.kind) in one.cells and one.day > DAYS[0]]
    kind = found and world.random.choice([*sorted({one.kind for one in found}), "prices"])
    found = [one for one in found if one.kind == kind]
    return world.random.choice(found) if found else None


def new_day(world):
    """Its facts come before or after the close time: all of them, or with some left behind or mistyped."""
    random = world.random
    facts = world.market.next_day(events=random.choice([0, 1, 1, 2]))
    world.set_time(world.market.days[-1], random.choice([dt.time(16), dt.time(17, 10), dt.time(17, 10), dt.time(18)]))
    events = [one for one in facts if one.kind not in {"prices", "fx"}]
    late = [one for one in events if random.random() < 0.35]
    if random.random() < 0.25:
        late += random.sample([one for one in facts if one not in events], random.choice([1, 1, 2]))
    world.tell("new day", events, "without", late)
    world.owed += late
    facts = [one for one in facts if one not in late]
    if random.random() < 0.2 and (right := _with_a_figure(world, facts)):
        facts[facts.index(right)] = _mistyped(world, right)
    if random.random() < 0.15:
        closes = [one for one in facts if one.kind == "prices"]
        if closes and world.upload(closes) == 201:
            facts = [one for one in facts if one not in closes]
    world.record(facts, corrects=True)  # a mistake may have taken the place of one


def evening(world):
    """The close time passes, or else the time for announcements."""
    if world.now.time() > dt.time(17, 15):
        return False
    world.set_time(world.now.date(), dt.time(17, 10) if world.now.hour < 17 else dt.time(17, 20))
    world.tell("evening")


def late_fact(world):
    """A fact that was left behind, or the right one for a mistake."""
    if not world.owed:
        return False
    facts = [world.owed.pop(world.random.randrange(len(world.owed)))]
    world.tell("late fact", facts)
    world.seen[f"late {facts[0].kind}"] += 1
    world.record(facts, corrects=True)


def mistake(world):
    if not (right := _with_a_figure(world, world.sent[-40:])) or any(right.key == one.key for one in world.owed):
        return False
    world.record([_mistyped(world, right)], corrects=True)


def twice(world):
    """The same fact again, or the same action under another id."""
    if not world.sent:
        return False
    actions = [one for one in world.sent if one.kind == "actions" and "id" not in one.cells]
    if actions and world.random.random() < 0.5:
        again = world.random.choice(actions).but(id=f"again-{len(world.story)}")
        world.tell("twin action", again)
    else:
        again = world.random.choice(world.sent)
        world.tell("repeat", again)
    world.record([again])


def withdrawal(world):
    """Of any kind of fact, rightly or not."""
    if not world.sent:
        return False
    kind = world.random.choice(sorted({one.kind for one in world.sent}))
    gone = world.random.choice([one for one in world.sent if one.kind == kind])
    world.sent = [one for one in world.sent if one != gone]
    world.tell("withdrawal", gone)
    key = [gone.cells["id"]] if "id" in gone.cells else gone.key
    if world.command("withdraw", kind, *key, "--reason", "It never happened") and kind in {"prices", "fx"}:
        world.owed.append(gone)


def closure(world):
    """An exchange turns out to have been shut, or will be."""
    day = DAYS[max(1, len(world.market.days) + world.random.choice([-2, -1, 0, 1]))]
    shut = fact("sessions", date=day, calendar=world.random.choice(["NYC", "LON"]), status="closed")
    world.tell("closure", shut)
    world.record([shut])


def one_person(world):
    """What bears on a published day, or on an index's shares or taxes, must wait for a second person."""
    random, day = world.random, world.random.choice(world.market.days)
    if world.owed and random.random() < 0.5:
        facts = [world.owed.pop()]
    else:
        facts = random.choice(
            [
                [fact("shares", date=day, security="ALDER", shares=round(world.market.shares["ALDER"] * 1.2), iwf=1)],
                [fact("taxes", date=day, country="US", rate="28%")],
                [fact("prices", date=day, security="BIRCH", close=round(world.market.prices["BIRCH"] + 1, 2))],
            ]
        )
    known = last_fact()
    status, [one] = world.upload(facts, corrects=True), facts
    is_published = one.day and one.day <= Index.objects.get(code="MAIN").published_through
    is_used = one.kind != "shares" or "float_cap" in world.rules["MAIN"]  # equal weights need no share counts
    if is_published and is_used and {"ALDER", "US"} & {one.cells.get("security"), one.cells.get("country")}:
        assert status == 202 or last_fact() == known, "one person changed an input of a published day"


def _extra_review(world, review):
    """No file can order one: a member of the committee proposes it, as its form does."""
    try:
        proposal = propose(Change.of(review, corrects=True), Origin("com0", "admin", "The weights have drifted"))
    except Refusal:
        return False
    world.tell("proposed extra review", review)
    if _cast_votes(world, proposal, "approve", world.committee[1:]):
        world.tell("decided extra_reviews")


def decision(world):
    """The committee adds or removes a member, orders an extra review or overrules a review, at some or no notice."""
    random, today = world.random, len(world.market.days) - 1
    code, day = random.choice([code for code in world.codes if code in MEMBERS]), DAYS[today + random.randint(1, 3)]
    id_ = random.choice([id_ for id_ in LISTINGS if id_ not in STAYERS])
    match random.choice(["members", "members", "extra_reviews", "exceptions"]):
        case "members":
            is_in = HoldingSpan.objects.filter(index=code, security=id_, until=None).exists()
            decided = fact("members", date=day, index=code, security=id_, change="remove" if is_in else "add")
        case "extra_reviews":
            return _extra_review(world, ExtraReview(index=code, date=day, weigh=DAYS[today + 1]))
        case _:
            change = random.choice([{"change": "exclude", "security": id_}, {"change": "move", "date": DAYS[7]}])
            decided = fact("exceptions", index="MAIN", review="2024-03", **change)
    world.tell(f"decided {decided.kind}", decided)
    if random.random() < 0.25:
        world.upload([decided])
    else:
        world.record([decided])


def vote(world):
    """On any open proposal, for any choice, by enough people or by too few."""
    random, proposals = world.random, list(Proposal.objects.filter(status="open").order_by("id"))
    if not proposals:
        return False
    proposal = random.choice([one for one in proposals if one.kind == "review"] or proposals)
    choice = random.choice(proposal.choices + ["approve"] * ("approve" in proposal.choices))
    _cast_votes(world, proposal, choice, random.sample(world.committee, 1 if random.random() < 0.1 else 3))


def _cast_votes(world, proposal, choice, voters):
    """Whether they decided it."""
    ballot = {"choice": choice, "reason": "As discussed", "for_related": world.random.random() < 0.5}
    world.tell("vote", proposal.kind, proposal.index, proposal.id, ballot)
    others = Proposal.objects.filter(status="decided").exclude(id=proposal.id)
    decided = others.count()
    for voter in [world.operations[1]] * (proposal.voters == "operations") + voters:
        reply = voter.post(f"/api/v1/proposals/{proposal.id}/votes/", ballot, format="json")
        assert reply.status_code in {201, 400, 403, 409}, reply.content
        if reply.status_code != 201:
            world.tell("vote refused", reply.json()["detail"])
        elif reply.json()["status"] != "open":
            world.tell(f"{proposal.kind if proposal.kind in {'restatement', 'review', 'hold'} else 'change'} {choice}")
            break
    if others.count() > decided:
        assert ballot["for_related"], "a vote decided a case that it was not cast on"
        world.tell("related cases decided")
    world.is_up_to_date = False
    return Proposal.objects.get(id=proposal.id).status == "decided"


def crash(world):
    """The scheduler dies in the middle of a day's close."""
    new_day(world)
    world.set_time(world.now.date(), dt.time(18))
    point = world.random.choice(CRASH_POINTS)
    with suppress(Crash), patch(point, side_effect=Crash) as reached:
        sweep_once()
    forget_loaded_facts()
    if reached.called:
        world.has_crashed = True
        world.tell("crash", point)


WEIGHTS = {
    new_day: 12,
    vote: 16,
    late_fact: 7,
    evening: 3,
    mistake: 3,
    decision: 3,
    one_person: 2,
    withdrawal: 2,
    crash: 2,
    twice: 1,
    closure: 0.5,
    recovery.rebuild: 0.7,
    recovery.restore: 0.5,
}
