"""Warnings about codes and terms that are well formed, and yet unlikely to be meant."""

from collections.abc import Mapping

from events.reading.batch import SHOWN
from events.recording.directory import Directory
from events.recording.plan import Plan, batch_check
from events.schemas.actions import MULTIPLYING, Action
from events.schemas.currencies import major_unit
from events.schemas.market import FxQuote, Security, TaxRate

_CURRENCY_COLUMNS = {Security: ("currency",), Action: ("currency",), FxQuote: ("base", "quote")}
_COUNTRY_COLUMNS = {Security: ("country",), TaxRate: ("country",)}
_OUTSIDE_THE_STANDARDS = {"CNH", "XK"}  # offshore yuan, and Kosovo


def _first_places(plan: Plan, columns: Mapping[type, tuple[str, ...]]) -> dict[str, str]:
    places: dict[str, str] = {}
    for row_type in (row_type for row_type in plan.by_key if row_type in columns):
        for row, place in plan.changed(row_type):
            for column in columns[row_type]:
                if (code := getattr(row, column)) and code not in places:
                    places[code] = f"{place}, column {column}"
    return {code: place for code, place in places.items() if code not in _OUTSIDE_THE_STANDARDS}


@batch_check
def codes_are_known(plan: Plan) -> None:
    currencies, countries = _first_places(plan, _CURRENCY_COLUMNS), _first_places(plan, _COUNTRY_COLUMNS)
    if not currencies and not countries:
        return
    import pycountry

    for code, place in currencies.items():
        if not pycountry.currencies.get(alpha_3=major_unit(code)[0]):
            plan.warnings.append(f"{place}: {code} is not a current ISO 4217 currency. Is it mistyped?")
    for code, place in countries.items():
        if not (pycountry.countries.get(alpha_2=code) or pycountry.countries.get(alpha_3=code)):
            plan.warnings.append(f"{place}: {code} is not an ISO 3166 country, such as US or GB. Is it mistyped?")


def warn_of_twins(directory: Directory, plan: Plan) -> None:
    places = {row.security: place for row, place in plan.changed(Security) if directory.twins_of(row.security)}
    recorded = plan.known.securities() if places else set()
    new = [security for security in places if security not in recorded]
    plan.warnings += [
        f"{places[security]}: the new id {security} differs only by case from "
        f"{' and '.join(directory.twins_of(security))}, and makes a separate security. Is it mistyped?"
        for security in new[:SHOWN]
    ]
    if len(new) > SHOWN:
        plan.warnings.append(f"In all, {len(new):,} new ids differ only by case from another.")


@batch_check
def terms_state_their_basis(plan: Plan) -> None:
    """Cash of 5 beside a 2 for 1 split is either 5 or 10 for each share held the night before."""
    if not (changed := plan.changed(Action)):
        return
    days = [row.ex_date for row, _ in changed]
    rows = {row.key(): row for row in plan.known.rows(Action, since=min(days), until=max(days))}
    for row in plan.gone:
        rows.pop(row.key(), None)
    same_day: dict[object, list[Action]] = {}
    for action in (rows | {row.key(): row for row, _ in changed}).values():
        if action.new or action.amount:
            same_day.setdefault((action.security, action.ex_date), []).append(action)
    for row, place in changed:
        own = same_day.pop((row.security, row.ex_date), [])
        kinds = {action.action for action in own}
        bonuses = [action for action in own if action.action == "bonus"]
        affected = [action for action in own if action.action not in MULTIPLYING]
        if len(bonuses) > 1:
            affected += bonuses
        has_a_basis = any(action.basis for action in own) and all(action.basis for action in affected)
        if kinds & MULTIPLYING and kinds != {"split"} and len(own) > 1 and not has_a_basis:
            plan.warnings.append(
                f"{place}: {row.security} has a {' and a '.join(sorted(kinds)).replace('_', ' ')} on {row.ex_date}, "
                "and no basis. The terms are read as for each share after the split or bonus. "
                "If they are for each share held the night before, give the basis old."
            )


@batch_check
def joiners_are_recorded(plan: Plan) -> None:
    changed = [pair for pair in plan.changed(Action) if pair[0].action == "succession" or pair[0].is_unpriced_spin_off]
    known = {row.security for row in plan.outcome(Security)} if changed else set()
    for row, place in changed:
        if row.other not in known:
            plan.warnings.append(
                f"{place}: {row.other} is not a recorded security. An index that holds {row.security} needs it, "
                f"and its close, on {row.ex_date}."
            )


@batch_check
def spin_offs_state_their_currency(plan: Plan) -> None:
    if changed := [pair for pair in plan.changed(Action) if pair[0].action == "spin_off" and not pair[0].currency]:
        currencies = {row.security: row.currency for row in plan.outcome(Security)}
        for row, place in changed:
            own, childs = currencies.get(row.security), currencies.get(row.other or "")
            if row.price and childs and childs != own:
                plan.warnings.append(
                    f"{place}: {row.other} trades in {childs}, and the spin-off states no currency, "
                    f"so its price is read as {own}."
                )
