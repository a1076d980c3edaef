"""An index's methodology in plain sentences, with the versions that clients may know of."""

from collections.abc import Iterable, Iterator

from events.errors import NotFound
from events.tables import facts
from governance.announcements.embargo import Embargo
from governance.announcements.rule_changes import rule_changes
from governance.documents import derived, equity, general, members
from governance.documents.words import Document
from indices.catalogue import rules_in_force, versions_of
from indices.methodology.common import Methodology
from indices.methodology.derived import Blend, Futures, Overlay
from indices.methodology.equity import Equity
from indices.methodology.versions import rules_of
from indices.models import Index
from indices.schemas import Cessation


def as_launched(index: Index, rules: Methodology) -> Methodology:
    """An index is launched once, by its first version, whatever a later one says."""
    return rules.model_copy(update={"launch_date": index.launch_date})


def public_versions(index: Index) -> list[Methodology]:
    """The first, and each later one that is in force or announced."""
    embargo = Embargo(index)
    return [rules_of(one) for one in versions_of(index.code).records if one.date is None or embargo.shows(one)]


def cessation(index: Index) -> list[str]:
    public = filter(Embargo(index).shows, facts.recorded(Cessation, subject=index.code))
    return [f"The index is not calculated after {row.date}." for row in public]


def construction(rules: Methodology) -> dict[str, Iterable[str]]:
    match rules:
        case Equity():
            return {
                "Members": members.members(rules),
                "Weights": equity.weighting(rules),
                "Definitions": members.definitions(rules),
                "Reviews": general.reviews(rules),
                "Calculation": equity.calculation(rules),
                "Corporate actions and share changes": equity.maintenance(rules),
            }
        case Blend():
            return {"Calculation": derived.blend(rules), "Reviews": general.reviews(rules)}
        case Futures():
            return {"Calculation": derived.futures(rules)}
        case Overlay():
            return {"Calculation": derived.overlay(rules)}
    raise TypeError(f"No sentences describe a {rules.kind} index.")


def sections_of(rules: Methodology) -> dict[str, list[str]]:
    sections = {
        "The index": general.overview(rules),
        **construction(rules),
        "Base and history": general.history(rules),
        "Publication": general.publication(rules),
        "Checks on data": general.checks(rules),
        "Corrections": general.corrections(rules),
    }
    return {heading: said for heading, sentences in sections.items() if (said := list(sentences))}


def _standing(rules: Methodology, in_force: Methodology) -> str:
    since, current = rules.effective or rules.start, in_force.effective or in_force.start
    standing = "in force" if since == current else "superseded" if since < current else "announced"
    return f"effective {since} ({standing})"


def _versions(versions: list[Methodology], in_force: Methodology) -> Iterator[str]:
    for at, rules in reversed(list(enumerate(versions))):
        yield f"Version {at + 1}, {_standing(rules, in_force)}."
        if at:
            yield from rule_changes(versions[at - 1], rules)


def methodology(index: Index, version: str | None = None) -> Document:
    """`version` counts from 1. Default: the one in force. One under embargo gets the same answer as none at all."""
    versions, in_force = public_versions(index), rules_in_force(index)
    numbered = {str(number): rules for number, rules in enumerate(versions, 1)}
    version = version or next(number for number, rules in numbered.items() if rules.effective == in_force.effective)
    if version not in numbered:
        raise NotFound(f"There is no such version. The latest is {len(versions)}.")
    rules = as_launched(index, numbered[version])
    sections = sections_of(rules) | {"Versions": list(_versions(versions, in_force))}
    sections["The index"] += cessation(index)
    return Document(f"{rules.name}: methodology", f"Version {version}, {_standing(rules, in_force)}", sections)
