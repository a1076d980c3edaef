"""Faults that show only when rows are seen together."""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

from events.numbers import plain
from events.reading.batch import Stated
from events.reading.values.numbers import SIGNS
from events.recording.directory import Directory
from events.recording.plan import Plan, batch_check
from events.schemas.actions import Action
from events.schemas.currencies import major_unit
from events.schemas.decisions import Treatment
from events.schemas.market import FxQuote, Security

# Wide enough for quotes rounded to a few digits, and far too narrow for a pair entered upside down.
INVERSE_TOLERANCE = Decimal("0.02")


def signs_match_currencies(stated: Iterable[Stated], directory: Directory, plan: Plan) -> None:
    """£12.50 for a security priced in pence would be out by a hundred."""
    for one in stated:
        with suppress(ValueError):  # an ambiguous name is reported with its row
            security = directory.resolve(one.security, one.day)
            currency = security and (one.currency or directory.currency_of(security))
            meant = SIGNS.get(one.sign, (one.sign if one.sign in {"GBp", "ZAc"} else one.sign.upper(),))
            if currency and major_unit(currency) not in map(major_unit, meant):
                plan.problems.add(
                    f"{one.place}: the figure for {security} is marked {one.sign}, but must be in {currency}."
                )


@batch_check
def one_currency_per_security(plan: Plan) -> None:
    if changed := plan.changed(Security):
        currencies: dict[str, set[str]] = {}
        for row in plan.outcome(Security):
            currencies.setdefault(row.security, set()).add(row.currency)
        for row, place in changed:
            if others := currencies[row.security] - {row.currency}:
                cause = f"differs from {row.security}'s {min(others)}: record the new listing under a new id, "
                cause += "and a succession from the old one to it"
                plan.problems.cell(place, "currency", row.currency, cause)


@batch_check
def no_action_twice(plan: Plan) -> None:
    """The same action with and without an id would count twice."""
    if changed := plan.changed(Action):
        days = [row.ex_date for row, _ in changed]
        rows = [*plan.known.rows(Action, since=min(days), until=max(days)), *(row for row, _ in changed)]
        forms = {(row.natural_key(), bool(row.id)) for row in {row.key(): row for row in rows}.values()}
        for row, place in changed:
            if (row.natural_key(), not row.id) in forms:
                plan.problems.add(
                    f"{place}: {row.security} has a {row.action} on {row.ex_date} both with and without an id. "
                    "If they are two actions, give each an id."
                )


@batch_check
def treatments_have_actions(plan: Plan) -> None:
    if changed := plan.changed(Treatment):
        actions = {(row.ex_date, row.security, row.action) for row in plan.outcome(Action)}
        plan.warnings += [
            f"{place}: {row.security} has no {row.action} on {row.ex_date}, so this treatment does nothing yet."
            for row, place in changed
            if (row.ex_date, row.security, row.action) not in actions
        ]


@batch_check
def quotes_agree_with_their_inverses(plan: Plan) -> None:
    if changed := plan.changed(FxQuote):
        days = [row.date for row, _ in changed]
        rows = [*plan.known.rows(FxQuote, since=min(days), until=max(days)), *(row for row, _ in changed)]
        rates = {(row.date, row.base, row.quote, row.source, row.tenor): row.rate for row in rows}
        for row, place in changed:
            inverse = rates.get((row.date, row.quote, row.base, row.source, row.tenor))
            if inverse and abs(inverse * row.rate - 1) > INVERSE_TOLERANCE:
                plan.problems.add(
                    f"{place}: 1 {row.base} = {plain(row.rate)} {row.quote} on {row.date} contradicts its inverse, "
                    f"1 {row.quote} = {plain(inverse)} {row.base}."
                )
