"""The rules that every kind of index has, in sentences."""

from collections.abc import Iterator

from events.words import spoken
from governance.documents.words import RETURNS, counted, listed, number, on_day, scheduled, share
from indices.methodology.common import Methodology, Review

_KINDS = {
    "equity": "an equity index: it measures the value of a portfolio of shares",
    "blend": "a blend: it measures the value of a weighted mix of other indices",
    "futures": "a futures index: it measures the return of holding and rolling futures contracts",
    "overlay": "an overlay: it applies a formula to the levels of another index",
}
_CALENDARS = {"weekdays": "every weekday", "members": "every day on which the exchange of any member is open"}


def overview(rules: Methodology) -> Iterator[str]:
    yield f"{rules.name} ({rules.code}) is {_KINDS[rules.kind]}."
    if rules.description:
        yield " ".join(rules.description.split())
    yield f"It is published as {listed(RETURNS[name] for name in rules.returns)}, in {listed(rules.currencies)}."
    for series, tickers in rules.tickers.items():
        yield from (f"The {vendor} ticker of {series} is {ticker}." for vendor, ticker in tickers.items())


def history(rules: Methodology) -> Iterator[str]:
    base = rules.base
    value = f", with a level of {number(base.value)}" if base.value else ""
    divisor = f", with a divisor of {number(base.divisor)}" if base.divisor else ""
    yield f"The base date is {base.date}{value}{divisor}."
    yield from (f"The {series} series has its own base level, {number(own)}." for series, own in base.values.items())
    if rules.start < base.date:
        yield f"The history starts on {rules.start}, and is scaled to meet the base level."
    if rules.launch_date:
        earlier = " Earlier levels are back-tested: they were calculated afterwards, with hindsight."
        yield f"The launch date is {rules.launch_date}.{earlier if rules.launch_date > rules.start else ''}"


def publication(rules: Methodology) -> Iterator[str]:
    days = _CALENDARS.get(rules.calendar, f"every business day of the {rules.calendar} calendar")
    skipped = f", unless the {rules.skip_when_closed} calendar is closed" if rules.skip_when_closed else ""
    yield f"The index is calculated on {days}{skipped}. Levels are calculated to 14 decimals and published to 2."
    times = rules.times
    lag = f", {counted(times.publish_lag_days, 'business day')} later" if times.publish_lag_days else " that day"
    yield (
        f"A day's level is due at {times.close_time:%H:%M}{lag}. Scheduled announcements are released at "
        f"{times.announce_time:%H:%M}. Times are those of {times.zone.replace('_', ' ')}."
    )
    for currency, name in rules.fx_sources.items():
        yield f"Levels in {currency} use exchange rates from the source “{spoken(name)}”."
    if notice := rules.notice_days:
        most = "" if notice.max is None else f", and at most {notice.max}"
        yield f"The intended notice of a change is at least {counted(notice.min, 'business day')}{most}."


def _review(review: Review, has_members: bool) -> Iterator[str]:
    yield f"A review takes effect {scheduled(review)}."
    if has_members:
        yield (
            f"Members are chosen on data as of the close {on_day(review.select)}."
            if review.select
            else "It keeps the members."
        )
    yield f"Weights are set at the close {on_day(review.weigh) if review.weigh else 'of the effective date'}."
    announced = on_day(review.announce) if review.announce else "on the business day after weights are set"
    yield f"Its announcement is due {announced}, or on the eve of the effective date if that is sooner."
    if not review.weigh:
        yield "The outcome cannot be announced until its weights are set."
    if review.postpone_when_disrupted:
        yield f"It is postponed if at least {share(review.postpone_when_disrupted)} of the members due to trade cannot."
    if review.needs_all_exchanges:
        yield "It waits until the exchange of every member is open."
    if review.rank and review.rank.enter is not None:
        yield f"At this review, the rank within which every candidate is chosen is {review.rank.enter}."
    if review.rank and review.rank.stay:
        yield f"At this review, the rank within which members are kept is {review.rank.stay}."


def reviews(rules: Methodology) -> Iterator[str]:
    return (" ".join(_review(review, rules.kind == "equity")) for review in rules.review_rules())


def checks(rules: Methodology) -> Iterator[str]:
    limits = rules.checks
    yield (
        "A day's level is held back, until the data is corrected or the committee releases it, if an input that it "
        "needs fails a check. The history that is calculated when the index starts is checked, but not held. "
        "The main checks are these:"
    )
    yield f"- A price or a recorded level moves by more than {share(limits.max_move)} in a day."
    yield f"- An exchange rate moves by more than {share(limits.max_fx_move)} in a day."
    yield f"- An exchange rate is more than {counted(limits.max_fx_age, 'business day')} old."
    yield f"- An exchange rate is more than {share(limits.max_fx_gap)} from its inverse or a cross rate."
    if rules.kind == "equity":
        yield f"- More than {share(limits.max_missing)} of the members due to trade, by count or weight, have no close."
        yield f"- A close is more than {share(limits.max_source_gap)} from a second source's, where one is recorded."
        yield f"- A day's dividends are more than {share(limits.max_dividend)} of the price."
        yield f"- A share count or free float changes by more than {share(limits.max_share_change)} with no action."
        yield f"- A tax rate changes by more than {number(limits.max_tax_change * 100)} percentage points."
        yield f"- A close is over {share(limits.max_ex_date_gap)} from what its actions give, and suggests a wrong one."
        yield f"- A corporate action seems to be repeated within {counted(limits.twin_days, 'weekday')}."


def corrections(rules: Methodology) -> Iterator[str]:
    yield (
        "A published level never changes by itself. When corrected data would change one, the committee decides "
        "whether to restate the history, to let it stand, or to chain later returns onto it. The outcome is "
        "announced, and every version of a level is kept."
    )
    if days := rules.recalculation.restate_within_days:
        yield f"Its guideline is to restate an error that reaches back no more than {counted(days, 'published day')}."
    if points := rules.recalculation.hold_above_bp:
        yield f"New levels are held back while an error of more than {number(points)} basis points is undecided."
