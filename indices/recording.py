"""Methodology files in a batch, and the checks that need the other indices and facts."""

import datetime as dt
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from events.reading.batch import Given, Place, Source
from events.reading.files import DOCUMENT_READERS
from events.reading.formats.documents import KeyPath, nearest, read_document
from events.recording.plan import Plan, batch_check
from events.schemas.decisions import ExtraReview, MemberChange, PortfolioRow, ReviewException, Treatment
from events.schemas.market import Attribute, Security
from indices.dependencies import dependencies
from indices.methodology.common import Methodology
from indices.methodology.derived import Overlay
from indices.methodology.equity import Equity
from indices.methodology.parsing import methodology_in, parse_methodology
from indices.methodology.selection import CALCULATED_FIELDS
from indices.methodology.versions import Versions, as_record, rules_of
from indices.schemas import MethodologyRecord

FIXED_FOR_LIFE = ("kind", "base", "first_value_date", "parent")


def methodology_given(text: str, label: str, source: Source = Source()) -> Given:  # noqa: B008
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Given(as_record(parse_methodology(text, label), text), Place(label), source)


DOCUMENT_READERS["code"] = lambda document: as_record(methodology_in(document), document.text)


def _complaint(record: MethodologyRecord, place: Place, path: KeyPath, message: str, at: int | None = None) -> str:
    return read_document(record.text, place.label).complaint(path, message, at).replace("?.", "?")


@batch_check
def decisions_name_an_index(plan: Plan) -> None:
    decisions: list[tuple[MemberChange | Treatment | ReviewException | ExtraReview, Place]] = [
        *plan.changed(ExtraReview),
        *plan.changed(MemberChange),
        *plan.changed(Treatment),
        *plan.changed(ReviewException),
    ]
    if not decisions:
        return
    versions: dict[str, list[Methodology]] = {}
    for record in plan.outcome(MethodologyRecord):
        versions.setdefault(record.index, []).append(rules_of(record))
    if not versions and all(isinstance(row, MemberChange) for row, _ in decisions):  # a new installation
        codes = ", ".join(sorted({row.index for row, _ in decisions}))
        plan.warnings.append(f"{decisions[0][1]}: there is no index yet. These members wait for the rules of {codes}.")
        return
    for row, place in decisions:
        if row.index not in versions:
            plan.problems.cell(place, "index", row.index, "is not an index: record its methodology too")
        elif isinstance(row, ReviewException):
            months = {month for rules in versions[row.index] for rule in rules.review_rules() for month in rule.months}
            if int(row.review[5:]) not in months:
                plan.problems.cell(place, "review", row.review, f"is not a month in which {row.index} is reviewed")
        elif isinstance(row, ExtraReview) and versions[row.index][0].kind == "blend":
            continue
        elif not isinstance(rules := versions[row.index][0], Equity) or rules.parent:
            plan.problems.cell(place, "index", row.index, "takes its members from its rules, not from decisions")


def _by_index(records: Iterable[MethodologyRecord]) -> dict[str, list[MethodologyRecord]]:
    found: dict[str, list[MethodologyRecord]] = {}
    for record in records:
        found.setdefault(record.index, []).append(record)
    return found


@batch_check
def portfolios_suit_their_index(plan: Plan) -> None:
    changed = {(row.index, row.effective): place for row, place in reversed(plan.changed(PortfolioRow))}
    records = plan.outcome(MethodologyRecord) if changed else []
    for (code, effective), place in sorted(changed.items()):
        if not (own := [record for record in records if record.index == code]):
            plan.problems.cell(place, "index", code, "is not an index: record its methodology too")
            continue
        versions = Versions[Methodology](code, own)
        if not isinstance(rules := versions.on(effective), Equity) or not rules.is_supplied:
            plan.problems.cell(place, "index", code, f"does not have weighting.scheme: supplied on {effective}")
        elif effective < versions.first.start:
            plan.problems.cell(place, "effective", str(effective), f"is before {code} starts, on {rules.start}")


@batch_check
def versions_continue_their_index(plan: Plan) -> None:
    if changed := plan.changed(MethodologyRecord):
        records = plan.outcome(MethodologyRecord)
        firsts = {record.index: record for record in records if record.date is None}
        versions = _by_index(records)
        for record, place in changed:
            first = firsts.get(record.index)
            if first is None:
                message = f"{record.index} has no earlier version. Leave effective out of an index's first version"
                plan.problems.add(_complaint(record, place, ("effective",), message))
                continue
            for other in versions[record.index]:
                fixed = [key for key in FIXED_FOR_LIFE if record.rules.get(key) != other.rules.get(key)]
                if rules_of(record).currency != rules_of(other).currency:
                    fixed.append("currencies")
                for key in fixed:
                    what = "the first currency" if key == "currencies" else "this"
                    plan.problems.add(_complaint(record, place, (key,), f"{what} must be the same in every version"))
            plan.warnings += [
                f"{place}: {record.index} is built on {code}, which is not recorded yet."
                for code in sorted(rules_of(record).built_on())
                if code not in firsts
            ]


@batch_check
def sub_indices_have_no_rules_of_their_parents(plan: Plan) -> None:
    """Here and not in the methodology's own checks, since those that are recorded already must still replay."""
    changed = plan.changed(MethodologyRecord)
    versions = _by_index(plan.outcome(MethodologyRecord)) if changed else {}
    for record, place in changed:
        if isinstance(rules := rules_of(record), Equity) and rules.parent:
            parents = [rules_of(other) for other in versions.get(rules.parent, ())]
            for key in ("weighting", "actions", "share_changes"):
                value, usual = getattr(rules, key), Equity.model_fields[key].get_default(call_default_factory=True)
                repeats_the_parent = key != "weighting" and any(getattr(one, key, None) == value for one in parents)
                if value != usual and not repeats_the_parent:
                    message = (
                        "a sub-index holds its parent's index shares, so this would be ignored. Leave it out, "
                        f"or use selection.universe: {{members_of: {rules.parent}}} in place of parent"
                    )
                    plan.problems.add(_complaint(record, place, (key,), message))


@batch_check
def back_tests_are_marked(plan: Plan) -> None:
    for record, place in plan.changed(MethodologyRecord):
        if plan.known.is_log and starts_in_the_past(rules := rules_of(record), plan.known.now()):
            plan.warnings.append(
                f"{place}: {record.index} starts on {rules.start} and has no launch_date, so none of its history "
                "will be marked as back-tested. Add the day from which it has been live."
            )


@batch_check
def excess_returns_are_unfunded(plan: Plan) -> None:
    for record, place in plan.changed(MethodologyRecord):
        if not isinstance(rules := rules_of(record), Overlay) or rules.underlying.endswith("/excess"):
            continue
        if rules.returns == ["excess"] and rules.overlay.funded:
            message = (
                f"excess is only a label here: the overlay is funded, so it keeps the return of {rules.underlying}. "
                "A leveraged or risk_control overlay gives an excess return with funded: false and a rate"
            )
            plan.warnings.append(_complaint(record, place, ("returns",), message))


def starts_in_the_past(rules: Methodology, now: dt.datetime) -> bool:
    """Of a first version that does not say when it went live."""
    return not rules.effective and not rules.launch_date and rules.start < rules.times.day_at(now)


@batch_check
def no_index_is_built_on_itself(plan: Plan) -> None:
    follows = any(row.follows for row, _ in plan.changed(Security))
    if not follows and not plan.changed(MethodologyRecord) and not plan.changed(MemberChange):
        return
    securities = [row for row in plan.outcome(Security) if row.follows]
    graph = dependencies(plan.outcome(MethodologyRecord), securities, plan.outcome(MemberChange) if securities else [])
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        where = [f"{place}: " for record, place in plan.changed(MethodologyRecord) if record.index in cycle]
        plan.problems.add(f"{''.join(where[:1])}these indices form a cycle: {' is built on '.join(cycle)}.")


@batch_check
def fields_exist(plan: Plan) -> None:
    used = [
        (record, place, *use)
        for record, place in plan.changed(MethodologyRecord)
        if isinstance(rules := rules_of(record), Equity)
        for use in rules.fields_named()
        if use.name not in {*CALCULATED_FIELDS, "company"}  # a listing with no company is its own
    ]
    if not used or not (securities := plan.outcome(Security)):  # rules may be recorded before any market data
        return
    known = plan.known.attribute_names() | {row.name for row, _ in plan.changed(Attribute)}
    known |= {column for column in Security.columns() if any(getattr(row, column) for row in securities)}
    for record, place, path, name, at in used:
        if name not in known:
            hint = nearest(name, sorted([*known, *CALCULATED_FIELDS, *record.rules.get("figures", ())]))
            hint = "Record that column of securities" if name in Security.columns() else hint
            if "(" in name:
                hint = "To use a formula here, name it under figures"
            message = f"no security has the field '{name}'. {hint}"
            plan.problems.add(_complaint(record, place, path, message, at))
