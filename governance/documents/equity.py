"""How an equity index is weighted, calculated and maintained, in sentences."""

from collections.abc import Iterator

from governance.documents.members import field
from governance.documents.words import listed, scheduled, share
from indices.methodology.equity import Equity
from indices.methodology.weighting import Cap, Limit

_SCHEMES = {
    "float_cap": "Members are weighted by float-adjusted market value: price × shares × the share that is free float.",
    "market_cap": "Members are weighted by market value: price × shares.",
    "equal": "Members start from equal weights each time that weights are set.",
    "price": "Members are weighted by price: the index holds one share of each.",
    "supplied": "Members take the weights of the supplied portfolio.",
}
_SPIN_OFF = {
    "drop_value": "the parent's price is reduced by its value, which leaves the index",
    "keep_weight": "the parent's price is reduced by its value, and its index shares rise to keep its weight",
    "add_child": "the new company joins the index",
}
_RIGHTS = {
    "subscribe": "the index takes up the new shares",
    "keep_weight": "the index shares rise just enough to keep the member's weight",
    "drop_value": "the index shares stay, and the value of the rights leaves the index",
}
_ACQUISITION = {
    "drop": "its value leaves with it",
    "issue_shares": "an acquirer that is a member gains the shares that it issues",
    "keep_shares": "the index keeps the shares that it is paid in",
}


def _cap(rules: Equity, cap: Cap) -> Iterator[str]:
    who = field(rules, cap.by) if cap.by else "member"
    trigger = f", if any is above {share(cap.when_above)}" if cap.when_above else ""
    yield f"When weights are set, each {who} is capped at {share(cap.max)}{trigger}."
    if cap.method == "shave" and cap.step:
        yield f"The size of each one above the cap is cut by {share(cap.step)}, repeatedly, until none is above it."
    else:
        within = " of its group" if rules.weighting and rules.weighting.groups else ""
        yield f"The excess is shared among the rest{within} in proportion to their weights."
    if cap.exempt:
        yield f"The cap does not apply in {listed(cap.exempt)}."
    if cap.large:
        yield f"Those above {share(cap.large.above)} may together weigh at most {share(cap.large.total)}."
    if cap.top:
        yield f"The largest {cap.top.count} may together weigh at most {share(cap.top.total)}."


def _limit(rules: Equity, limit: Limit) -> str:
    who = field(rules, limit.by) if limit.by else "member"
    bounds = (
        f"{words} {text if (value := limit.number(key)) is None else share(value)}"
        for key, words, text in (("min", "at least", limit.min), ("max", "at most", limit.max))
        if text
    )
    return f"- Each {who}{f' among {listed(limit.only)}' if limit.only else ''} weighs {' and '.join(bounds)}."


def weighting(rules: Equity) -> Iterator[str]:
    if not (own := rules.weighting):
        return
    yield _SCHEMES[own.scheme]
    if own.tilt:
        yield f"Each member's size is then multiplied by its {field(rules, own.tilt)}."
    if groups := own.groups:
        weights = listed(f"{name} {share(weight)}" for name, weight in groups.weights.items())
        yield f"Members are grouped by {field(rules, groups.by)}, and each group has a fixed weight: {weights}."
    if own.cap:
        yield " ".join(_cap(rules, own.cap))
    if own.limits:
        yield "When weights are set, all these limits hold at once, and any excess is shared in proportion:"
        yield from (_limit(rules, limit) for limit in own.limits)
    if own.scheme in {"float_cap", "market_cap"} or own.shares_as_of == "effective":
        day = "it takes effect, as far as they are known" if own.shares_as_of == "effective" else "weights are set"
        floats = "" if own.scheme == "market_cap" else " and free floats"
        yield f"A review uses the share counts{floats} of the day on which {day}."


def calculation(rules: Equity) -> Iterator[str]:
    yield (
        "The level is the sum of each member's index shares × closing price × exchange rate, divided by a divisor. "
        "The divisor is adjusted so that a review, a corporate action or a change of members does not move the level. "
        "A removal at a stated price is the one exception. A member with no close keeps its latest."
    )
    dividends = rules.dividends
    if set(rules.returns) == {"price"}:
        yield "Ordinary dividends are not reinvested."
        return
    yield f"A total return reinvests ordinary dividends across the index at the {dividends.reinvest} of the ex-date."
    if dividends.pay_date_countries:
        yield f"Dividends from {listed(dividends.pay_date_countries)} count on the day that they are paid instead."
    if "net" in rules.returns:
        table = f", from the table “{dividends.tax_table}”" if dividends.tax_table else ""
        special = "also taxed" if dividends.tax_special else "not taxed"
        yield f"The net return deducts the withholding tax of the member's country{table}."
        yield f"Special dividends are {special}."


def maintenance(rules: Equity) -> Iterator[str]:
    if rules.weekly_update:
        yield f"Clients are sent an update on corporate actions every {rules.weekly_update}."
    if rules.parent:
        return
    if rules.scheme == "price":
        yield "Every member keeps one index share, so the divisor absorbs a split or any other adjustment of its price."
    else:
        yield "A split or bonus issue changes the price and the index shares, and not the weight."
    yield "A special dividend is taken off the price. Unless the committee decides otherwise for one action:"
    treatments = rules.actions
    is_by_price = rules.scheme == "price"
    adjusted = "the price is adjusted"
    keeps_one = is_by_price and treatments.spin_off == "keep_weight"
    yield f"- In a spin-off, {adjusted if keeps_one else _SPIN_OFF[treatments.spin_off]}."
    yield f"- In a rights issue below the market price, {adjusted if is_by_price else _RIGHTS[treatments.rights]}."
    paid = "" if is_by_price and treatments.acquisition == "issue_shares" else _ACQUISITION[treatments.acquisition]
    yield f"- A member that is taken over leaves the index{f', and {paid}' if paid else ''}."
    yield "A member that is delisted or bankrupt leaves. The committee decides whether to remove a suspended one."
    if is_by_price:
        return
    if not (changes := rules.share_changes):
        yield "Other changes of share counts and free floats have no effect between reviews."
        return
    if changes.at_once_from is not None:
        yield f"A change in a share count of {share(changes.at_once_from)} or more applies at once."
    if changes.otherwise:
        yield f"Share counts are brought up to date {scheduled(changes.otherwise)}."
    if rules.scheme != "market_cap":
        yield f"New free floats apply {scheduled(changes.iwf) if changes.iwf else 'at once'}."
