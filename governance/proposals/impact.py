"""What a change to the facts would do to each index that it touches."""

import datetime as dt
import difflib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from calculations.engine.checks.findings import listed
from calculations.facts.drafted import DraftFacts
from calculations.facts.stored import StoredFacts
from calculations.models import HoldingSpan, Progress
from calculations.needs.survey import CannotRun, replay_or_explain
from calculations.reports.backtest import SUMMARY_COLUMNS, Backtest
from calculations.reports.changes.preview import (
    DIVIDEND_COLUMNS,
    LEVEL_COLUMNS,
    OPENING_COLUMNS,
    PRO_FORMA_COLUMNS,
    Preview,
    Reweighing,
    fixed_percent,
)
from calculations.reports.changes.unannounced import Public
from events.errors import Refusal
from events.numbers import ZERO
from events.progress import tracked
from events.recording.plan import Plan
from events.schemas.actions import Action
from events.schemas.decisions import MemberChange
from events.schemas.market import ShareRecord
from events.schemas.payloads import Payload
from events.schemas.prices import PricesRecorded
from events.schemas.rows import Recorded, Row, Rows, Withdrawn
from events.tables import facts
from governance.proposals.dividends import yield_warnings, yields_of, yields_table
from governance.proposals.naming import instruments_of, names_of
from governance.proposals.public import public_now
from governance.proposals.words import sentences, without_internal_names
from governance.schemas import Impact, ImpactTable
from indices.catalogue import versions_by_code
from indices.models import Index
from indices.published import chart_points
from indices.schemas import MethodologyRecord

MOST_LINES = 40
MOST_FINDINGS = 10
MOST_OPENINGS = 5  # dates previewed, for a file of many actions
_OPENING_KINDS = {"actions", "members", "treatments"}
_MEMBER_COLUMNS = ["index", "date", "security", "company", "change", "weight before", "weight after"]


def _touched(payloads: Sequence[Payload]) -> tuple[list[Index], set[str]]:
    mentions = {mention for payload in payloads for mention in payload.mentions()}
    securities = {name for role, name in mentions if role == "security"}
    securities |= {id_ for payload in payloads if isinstance(payload, PricesRecorded) for id_ in payload.securities}
    codes = {name for role, name in mentions if role == "index"}
    first = min(payload.about() or dt.date.min for payload in payloads)
    of_market = [payload for payload in payloads if not any(role == "index" for role, _ in payload.mentions())]
    if of_market:
        held = HoldingSpan.objects.exclude(until__lt=first).values_list("index", "security").distinct()
        codes |= {
            code
            for code, security in (held.filter(security__in=securities) if len(securities) < 500 else held)
            if security in securities
        }
    general = {p.rows[0].KIND for p in of_market if isinstance(p, Rows) and not p.mentions()}
    if general:
        codes |= {code for code, kinds in Progress.objects.values_list("index", "kinds") if general & set(kinds)}
    return list(Index.objects.filter(code__in=codes).exclude(published_through=None)), securities


def _companies(payloads: Sequence[Payload]) -> list[str]:
    """So that a mistyped ticker, or pounds for pence, is seen."""
    named = [name for payload in payloads for role, name in payload.mentions() if role == "security"]
    named += [id_ for payload in payloads if isinstance(payload, PricesRecorded) for id_ in payload.securities]
    if len(set(named)) > MOST_LINES:
        return []
    return [
        f"{id_} is {one.name}, listed on {one.exchange} and priced in {one.currency}"
        for id_, one in sorted(instruments_of(set(named)).items())
    ]


def _turnover(preview: Preview, day: dt.date, weights: Reweighing) -> str:
    return f"The one-way turnover of {preview.code} on {day} is {fixed_percent(weights.turnover, 2)}"


def _members(preview: Preview, day: dt.date, moved: set[str], impact: Impact) -> list[list[str]]:
    if not (weights := preview.reweighing(day)):
        return []
    impact.summary.append(_turnover(preview, day, weights))
    return _weight_rows(preview, day, weights, sorted(moved, key=lambda id_: (id_ in weights.after, id_))[:MOST_LINES])


def _weight_rows(preview: Preview, day: dt.date, weights: Reweighing, shown: Sequence[str]) -> list[list[str]]:
    before, after = weights
    names, rows = names_of(shown), []
    for id_ in shown:
        change = "none" if (id_ in before) == (id_ in after) else "joins" if id_ in after else "leaves"
        rows.append([id_, names.get(id_, ""), change, *(fixed_percent(side.get(id_, ZERO)) for side in weights)])
    others = [1 - sum((side.get(id_, ZERO) for id_ in shown), ZERO) for side in weights]
    rows.append(["", "All other members", "", *map(fixed_percent, others)])
    return [[preview.code, str(day), *row] for row in rows]


def _reweighed(preview: Preview, day: dt.date, impact: Impact) -> list[list[str]]:
    """By a new methodology. The members whose weights change most."""
    if not (weights := preview.reweighing(day)):
        return []
    impact.summary.append(f"{_turnover(preview, day, weights)}, on the latest closes")
    before, after = weights
    shown = sorted(before | after, key=lambda id_: (-abs(after.get(id_, ZERO) - before.get(id_, ZERO)), id_))
    return _weight_rows(preview, day, weights, shown[:MOST_LINES])


def _first_days(rows: Iterable[Row]) -> set[dt.date]:
    return set(sorted({row.day for row in rows})[:MOST_OPENINGS])


def _kept_back(preview: Preview, days: Collection[dt.date], public: Public, impact: Impact) -> set[dt.date]:
    """From everybody, since operations may read a stored impact later."""
    hidden = {day for day in days if preview.follows_an_unannounced_review(day, public)}
    if hidden:
        impact.summary.append(
            f"The effect on {preview.code} from {min(hidden)} is not shown: "
            "a review that is not announced yet takes effect before then."
        )
    return hidden


def _pro_forma(preview: Preview, public: Public, impact: Impact) -> list[list[str]]:
    if not preview.is_in_an_unannounced_review(public):
        return preview.pro_forma_changes()
    impact.summary.append(f"The pro-forma weights of {preview.code} are not shown: its review is not announced yet.")
    return []


def _previews(payloads: Sequence[Payload], as_of: dt.date, impact: Impact) -> None:
    indices, securities = _touched(payloads)
    rows = [row for payload in payloads if isinstance(payload, Rows) for row in payload.rows]
    replaced = (
        [old for row in rows for old in facts.with_keys(type(row), [row.key()]).values()] if len(rows) < 200 else []
    )
    first = min([payload.about() or dt.date.min for payload in payloads] + [row.day for row in replaced])
    dates = _first_days(row for row in rows if row.KIND in _OPENING_KINDS)
    dates |= _first_days(row for row in rows if isinstance(row, ShareRecord))
    openings, levels, reviews = list[list[str]](), list[list[str]](), list[list[str]]()
    members, returns, paying = list[list[str]](), list[list[str]](), dict[dt.date, set[str]]()
    for row in (*rows, *replaced):
        if isinstance(row, Action) and row.action in {"dividend", "special_dividend"}:
            paying.setdefault(row.ex_date, set()).add(row.security)
    recorded = (row for payload in payloads if isinstance(payload, Recorded) for row in payload.rows)
    yields = yields_of(recorded, replaced, as_of)
    impact.warnings.extend(yield_warnings(yields))
    weights: list[list[str]] = []
    ex_dates, public = set(sorted(paying)[-MOST_OPENINGS:]), public_now()
    for index in tracked(indices, "Working out the impact", "indices"):
        preview = Preview(index, payloads, first, as_of)
        try:
            decided = [row for row in rows if isinstance(row, MemberChange) and row.index == index.code]
            amended = _first_days(
                r for r in rows if isinstance(r, MethodologyRecord) and r.date and r.index == index.code
            )
            hidden = _kept_back(preview, dates | _first_days(decided) | amended | ex_dates, public, impact)
            openings += [row for day in sorted(dates - hidden) for row in preview.opening(day, securities)]
            for day in sorted(_first_days(decided) - hidden):
                moved = {row.security for row in decided if row.date == day}
                impact.warnings.extend(preview.membership_warnings(day, moved)[:MOST_LINES])
                members += _members(preview, day, moved, impact)
            weights += [row for day in sorted(amended - hidden) for row in _reweighed(preview, day, impact)]
            levels += preview.level_changes()
            for found in preview.new_findings()[:MOST_LINES]:
                if not any(found.message in warning for warning in impact.warnings):
                    impact.warnings.append(f"{index.code} would be held. {found.dated('On ').message}.")
            if any(row.KIND in {"exceptions", "extra_reviews", "portfolios"} for row in rows):
                reviews += _pro_forma(preview, public, impact)
            for day in sorted(ex_dates - hidden):
                impact.warnings.extend(preview.dividend_warnings(day, paying[day])[:MOST_FINDINGS])
                returns += preview.dividends(day, paying[day])
        except Refusal as error:
            impact.warnings.append(f"{index.code} could not be calculated with this change: {error}")
    if not indices:
        impact.summary.append("No published index is affected.")
    tables = (
        yields_table(yields),
        ImpactTable("What the dividend adds to each index's return", list(DIVIDEND_COLUMNS), returns),
        ImpactTable("Members, before and after", _MEMBER_COLUMNS, members),
        ImpactTable("Weights at the effective date, before and after", _MEMBER_COLUMNS, weights),
        ImpactTable("At the open, before and after", list(OPENING_COLUMNS), openings),
        ImpactTable("Levels that would change", list(LEVEL_COLUMNS), levels),
        ImpactTable("Pro-forma weights, before and after", list(PRO_FORMA_COLUMNS), reviews),
    )
    impact.tables.extend(table for table in tables if table.rows)


def _methodology(
    record: MethodologyRecord, payloads: Sequence[Payload], as_of: dt.date | None, impact: Impact
) -> Impact:
    """The new rules are run from the base date, as if they had always applied, beside the current ones."""
    versions = versions_by_code([record.index]).get(record.index)
    old = versions.record_on(record.day).text if versions else ""
    diff = difflib.unified_diff(old.splitlines(), record.text.splitlines(), "current", "proposed", lineterm="")
    always = replace(record, date=None, rules={key: value for key, value in record.rules.items() if key != "effective"})
    later = [row for row in versions.records if row.date] if versions else []
    others = [payload for payload in payloads if not (isinstance(payload, Rows) and record in payload.rows)]
    sources = {"current": StoredFacts()} if versions else {}
    sources["proposed"] = DraftFacts([*others, Recorded([always]), *([Withdrawn(later)] if later else [])])
    rows, lines = [], {}
    for name, source in tracked(sources.items(), "Back-testing", "sets of rules"):
        try:
            tested = Backtest.of(replay_or_explain(source, record.index, as_of))
        except CannotRun as error:
            impact.warnings.append(f"The {name} rules cannot be back-tested: {error.needs.failure}")
            impact.warnings.extend(error.needs.details())
            continue
        except Refusal as error:
            impact.warnings.append(f"The {name} rules cannot be back-tested: {error}")
            continue
        if name == "proposed":
            failed = [found for found in tested.findings if found.holds or found.incomplete]
            impact.warnings.extend(f"The back-test finds, {line}." for line in listed(failed, MOST_FINDINGS))
        rows += [[name, *row] for row in tested.summary()]
        series, levels = next(iter(tested.levels.items()))
        lines[f"{name} {series}"] = levels
    impact.tables.extend([ImpactTable("Back-test", ["rules", *SUMMARY_COLUMNS], rows)] if rows else [])
    dates, points = chart_points(lines)
    return replace(impact, diff=[*impact.diff, *diff], dates=dates, lines=points)


def impact_of(payloads: Sequence[Payload], plan: Plan, as_of: dt.date | None) -> Impact:
    lines, count = sentences(payloads, MOST_LINES)
    if count > len(lines):
        lines.append(f"... and {count - len(lines):,} more")
    impact = Impact(lines or ["All of this is recorded already."], [*plan.problems.shown, *plan.warnings])
    impact.summary.extend(
        f"Replaces what is recorded: {without_internal_names(line)}" for line in plan.replaced[:MOST_LINES]
    )
    impact.summary.extend(_companies(payloads))
    records = [r for p in payloads if isinstance(p, Recorded) for r in p.rows if isinstance(r, MethodologyRecord)]
    for record in records:
        impact = _methodology(record, payloads, as_of, impact)
    if payloads and as_of and all(record.date for record in records):
        _previews(payloads, as_of, impact)
    return replace(impact, warnings=list(map(without_internal_names, impact.warnings)))
