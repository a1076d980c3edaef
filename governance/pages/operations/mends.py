"""From a finding to the input that it blames, and to the form that mends it."""

import datetime as dt
from typing import Any

from calculations.engine.checks.findings import About, Finding
from calculations.engine.checks.fx import Pair
from events.schemas.actions import Action
from events.tables import facts
from events.toolkit.panels import Link
from events.words import spoken
from governance.close.diagnosis import quotes_behind

MOST_NAMED = 5


def fx_form(text: str, pair: Pair, day: dt.date) -> Link:
    return Link.to(text, "entry", "fx", date=day, **{name: part for name, part in pair._asdict().items() if part})


def input_links(about: About) -> list[Any]:
    day = about.date
    match about.kind:
        case "prices" if len(about.names) > MOST_NAMED:
            return [Link.to(f"{len(about.names):,} closes of {day}", "checklist", date=day)]
        case "prices" | "shares" | "members" | "securities":
            return list(map(Link.security, about.names))
        case "actions":
            return [Link.security(id_ := about.names[0]), Link.to("Its actions", "actions", security=id_)]
        case "fx":
            return [Link.to(f"{Pair(*about.names)} of {day}", "checklist", date=day)]
        case "taxes":
            return [f"The tax rate of {about.names[0]} from {day}"]
    return list(about.names[:MOST_NAMED])


def mend_links(found: Finding) -> list[Link]:
    (kind, day, names), upload = found.about, Link.to("Upload a file", "upload")
    match kind:
        case "prices" if found.incomplete or found.check == "max_missing":
            each = [
                Link.to(f"Enter the close of {id_}", "entry", "price", security=id_, date=day)
                for id_ in names[:MOST_NAMED]
            ]
            return [
                *(each if len(names) <= MOST_NAMED else []),
                upload,
                Link.to("Record an incident", "entry", "incident", date=day),
            ]
        case "prices":
            price = Link.to("Correct the price", "entry", "price", security=names[0], date=day)
            action = Link.to("Enter a missing action", "choose_action", security=names[0], ex_date=day)
            return [price, action] if found.check == "max_move" else [price]
        case "actions":
            links = [
                Link.to(f"{verb} the {spoken(action.action)}", f"{verb.lower()}_action", key=action.key())
                for action in facts.recorded(Action, subject=names[0], since=day, until=day)
                for verb in ("Amend", "Cancel")
            ]
            if found.check == "max_ex_date_gap":
                links.append(Link.to("Correct the price", "entry", "price", security=names[0], date=found.day))
            return links
        case "fx":
            if found.check in {"max_fx_move", "max_fx_gap"}:
                quoted = quotes_behind(Pair(*names), day, every_route=found.check == "max_fx_gap")
                return [fx_form(f"Correct {pair}", pair, day) for pair in quoted[: 2 * MOST_NAMED]]
            return [fx_form("Enter the rate", Pair(*names), day)]
        case "securities":
            return [Link.to("Correct the security", "entry", "security", security=names[0])]
        case "shares" if found.incomplete:
            return [Link.to("Enter the share count", "entry", "shares", security=names[0], date=day)]
        case "shares":
            return [
                Link.to("Correct the share count or IWF", "entry", "shares", security=names[0], date=day),
                Link.to("Enter a missing action", "choose_action", security=names[0], ex_date=day),
            ]
        case "taxes":
            verb = "Enter" if found.incomplete else "Correct"
            return [Link.to(f"{verb} the tax rate", "entry", "tax", country=names[0], table=names[1] or None, date=day)]
    return [upload] if kind == "settlements" else []
