"""A benchmark statement. It says only what the recorded rules and this system's controls make true."""

from collections.abc import Iterator

from governance.documents import general
from governance.documents.methodology import as_launched, cessation, construction, public_versions
from governance.documents.words import Document, counted, listed, source
from governance.proposals.quorum import quorum_in_force
from indices.catalogue import rules_in_force
from indices.methodology.common import Methodology
from indices.methodology.derived import Overlay
from indices.methodology.equity import Equity
from indices.models import Index

_SCOPE = (
    "This statement is written from the index's recorded rules. Its headings follow the subjects of article 27 of the "
    "EU Benchmarks Regulation, (EU) 2016/1011. It does not say that the administrator is authorised, registered, "
    "recognised or endorsed under any law, nor how the benchmark is classified."
)
_TERMS = (
    "The administrator is the body that provides the index. The committee is its group of people who decide on it.",
    "A level is the index's value at a day's close. To restate it is to publish a corrected version.",
    "A review is an occasion on which members or weights are reset.",
)
_FALLBACK = (
    "If a price or rate is missing, the latest one is carried forward, subject to the checks above. With nothing to "
    "carry, no level is calculated. The committee may leave a day unpublished."
)
_LIMITS = (
    "The index may stop measuring its market reliably when trading is thin, suspended or disrupted, when an exchange "
    "is closed, or when its data is late or wrong. Prices that are carried forward may then be far from those at "
    "which anybody could trade."
)
_CHANGES = (
    "Events outside the administrator's control, among others, may make it necessary to change the index or to cease "
    "it. Either may affect the contracts, instruments and funds that refer to it, and users should plan for both.",
    "A change of methodology or a cessation is announced to the index's clients. Every version of the rules is kept.",
)
_ESG = (
    "The recorded rules do not classify the index as pursuing environmental, social or governance objectives, or as an "
    "EU Climate Transition or Paris-aligned Benchmark. Any such data that it uses is named in its methodology."
)


def _inputs(rules: Methodology) -> Iterator[str]:
    if isinstance(rules, Equity):
        uses = rules.uses
        optional = {
            "dividends": uses.dividends,
            "share counts": uses.shares,
            "free floats": uses.iwf,
            "withholding tax rates": bool(uses.tax_tables),
        }
        needed = ["closing prices", "corporate actions", *(name for name, is_used in optional.items() if is_used)]
        yield f"The index uses {listed(needed)}, and the data that its rules name for choosing and weighting members."
    elif sources := dict.fromkeys(rules.sources()):
        yield f"The index uses the levels of {listed(map(source, sources))}."
    else:
        yield "The index uses futures settlement prices and yearly production weights."
    if isinstance(rules, Overlay) and rules.overlay.type in {"hedged", "fair_value"}:
        yield f"It also uses {'forward exchange rates' if rules.overlay.type == 'hedged' else 'fair value factors'}."
    if rates := rules.interest_rates():
        yield f"It uses these interest rates: {listed(rates)}."
    yield "Amounts in other currencies are converted at recorded exchange rates."


def _discretion(rules: Methodology) -> Iterator[str]:
    yield (
        "Levels follow from the rules and the recorded data. The committee may change the rules, cease the index, "
        "release a level that failed a check, and decide how an error is corrected."
    )
    if isinstance(rules, Equity):
        chooses = "It chooses the members. " if rules.committee else ""
        yield (
            f"{chooses}It may add or remove a member, include or exclude a security in a review, move a review or "
            "order another, and set the treatment of a corporate action. Operations staff may override a price."
        )
    yield (
        f"A proposal to the committee needs {counted(quorum_in_force(), 'vote')}. Its proposer has no vote, nor has a "
        "member who has declared a conflict of interest in it. An entry that is made directly on the server takes no "
        "vote, and is listed for auditors as unreviewed."
    )
    yield "Every input, decision and level is kept in a log from which auditors can calculate the levels again."


def benchmark_statement(index: Index) -> Document:
    rules, versions = as_launched(index, rules_in_force(index)), public_versions(index)
    coming = [one.effective for one in versions if one.effective and one.effective > (rules.effective or rules.start)]
    parts = construction(rules)
    method = ("Members", "Weights", "Definitions", "Reviews", "Calculation")
    sections = {
        "About this statement": [_SCOPE],
        "What the benchmark measures": [*general.overview(rules), *general.history(rules)],
        "Key terms": list(_TERMS),
        "Method and rebalancing": [sentence for heading in method for sentence in parts.get(heading, ())],
        "Input data": [*_inputs(rules), *general.publication(rules)],
        "Judgment and discretion": list(_discretion(rules)),
        "Stressed markets and insufficient data": [*general.checks(rules), _FALLBACK],
        "Errors and restatements": list(general.corrections(rules)),
        "Limitations": [_LIMITS],
        "Changes and cessation": [
            *_CHANGES,
            *(f"A new version of the methodology is announced for {day}." for day in coming),
            *cessation(index),
        ],
        "Environmental, social and governance factors": [_ESG],
    }
    subtitle = f"By the rules in force since {rules.effective or rules.start}"
    return Document(f"{rules.name}: benchmark statement", subtitle, sections)
