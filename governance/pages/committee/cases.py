"""What a restatement case shows: its cause, its size, its outcomes, and how far a vote reaches."""

from itertools import islice

from django.http import HttpRequest

from events.models import Event
from events.toolkit.pages import event_links
from events.toolkit.panels import Badge, Chart, Link, Panel, Table, Text
from events.words import heading
from governance import conflicts, voting
from governance.models import Proposal
from governance.pages.proposals import MOST_ROWS
from governance.proposals import register
from governance.proposals.register import Motion
from governance.restatements import outcomes
from governance.restatements.cases import MOST_CAUSES
from governance.restatements.causes import Cause, causes_of, in_a_sentence
from indices.models import Index

MOST_FACTS = 20


def _causes_table(request: HttpRequest, case: Proposal, causes: list[Cause], has_more: bool) -> Table:
    events = Event.objects.defer("payload").in_bulk({cause.position for cause in causes})
    columns = ["What changed", "Recorded", "Event"]
    rows = [
        [
            cause.words[0].upper() + cause.words[1:],
            events[cause.position].recorded_at,
            event_links(request, [cause.position]),
        ]
        for cause in causes
    ]
    if register.sees_discussion(request.user, case):  # a cause may be a decision of the committee
        columns += ["By", "File", "Reason"]
        for row, cause in zip(rows, causes, strict=True):
            event = events[cause.position]
            row += [event.actor, event.source_name, event.reason]
    note = f"The first {len(causes)} facts. The CSV lists the events." if has_more else ""
    return Table("Cause", columns, rows, note=note, links=[Link("CSV", "?table=0")])


def _outcomes_table(case: Proposal, motion: Motion) -> Table:
    rows = [
        (heading(choice), words, Badge("suggested", "good") if choice == case.suggested else "")
        for choice, words in outcomes.outcomes(case.index, motion.terms).items()
    ]
    columns = ("Outcome", f"What it does to {case.index}", "")
    return Table("The outcomes", columns, rows, note=outcomes.why_suggested(case.index, motion))


def case_panels(request: HttpRequest, case: Proposal, motion: Motion) -> list[Panel | None]:
    """All is worked out from the terms, so that a case of an earlier release reads the same and needs no revision."""
    causes = list(islice(causes_of(case.index, motion.terms.causes[:MOST_CAUSES]), MOST_FACTS + 1))
    has_more = len(causes) > MOST_FACTS or len(motion.terms.causes) > MOST_CAUSES
    note = "The corrected level against the published one. Above zero, the published level was too low."
    return [
        Text("In words", "\n".join([motion.impact.summary[0], *in_a_sentence(causes)])),
        _causes_table(request, case, causes[:MOST_FACTS], has_more) if causes else None,
        Chart("The difference, in basis points", *outcomes.chart_in_bp(motion), note=note),
        _outcomes_table(case, motion) if case.status == "open" else None,
    ]


def covered_table(request: HttpRequest, proposal: Proposal) -> Table | None:
    """The other indices that a vote on an open case or hold can decide."""
    related, built_on = list(register.related_to(proposal)), voting.dependents(proposal)
    if not related and not built_on:
        return None
    names, member = dict(Index.objects.values_list("code", "name")), request.user.get_username()
    rows: list[list[object]] = []
    for other in related[:MOST_ROWS]:
        why: list[object] = [Link.to("The same cause", "proposal", other.id)]
        if conflicts.on_proposal(other, [member]):
            why.append(Badge("not by your vote: you have a conflict", "warn"))
        elif other.quorum > proposal.quorum:
            why.append(Badge(f"not by this vote: it takes {other.quorum} votes", "warn"))
        rows.append([Link.to(other.index, "index", other.index), names[other.index], why])
    for code in built_on[:MOST_ROWS]:
        rows.append(
            [Link.to(code, "index", code), names.get(code), "Built on these, so the outcome may open a case on it"]
        )
    note = (
        "If every deciding vote says so. One that has another cause too, that takes more votes, or on which a deciding "
        "member has a conflict of interest, is left for its own vote."
    )
    if len(rows) < (count := len(related) + len(built_on)):
        note += f" These are {len(rows)} of {count:,}."
    return Table("Other indices that the vote covers", ("Index", "Name", "Why"), rows, note=note)
