# The 24 largest agribusiness companies in two equal clusters, each capped at 10%
#
# Follows the equity half of "S&P Global Agribusiness Composite Index Methodology", November 2008. This is not S&P's
# index, and S&P has not endorsed it. The review dates are those of the 2022 edition, since this is the equity half
# of the preset agribusiness-composite-2022. The 2008 composite selects its own stocks, once a year.
#
# Assumptions, where the document refers to texts that it does not include:
# - The size and liquidity minimums, the list of developed-market exchanges and the primary-listing screen.
# - The attribute `cluster` is `producers` (producers, distributors and processors) or `suppliers` (equipment and
#   materials).
# - The members are selected again at both of the composite's reviews, on its reference dates.
# - The 10% cap is of this index. In the composite it is of the composite.
# - The base is the composite's, and the announcement is 5 business days ahead, within the document's 3 to 10.
# - The FX rates and the tax table are those with no name. The document has WM/Reuters, and Luxembourg's rates.
# - Rights adjust to the theoretical ex-rights price, which the document words loosely.
#
# Data that it needs:
#   kinds: securities, prices, fx, shares, actions, attributes, taxes
#   fields: cluster, company, country, exchange, listing, type, volume
code: AGEQ
name: Global Agribusiness Equity
kind: equity
base: {date: 2003-11-21, value: 1000}
currencies: [USD, EUR]
returns: [price, total, net]
calendar: members
selection:
  screens:
    - {field: cluster, in: [producers, suppliers]}
    - field: exchange
      in: [XNYS, XNAS, XTSE, XLON, XETR, XPAR, XAMS, XBRU, XSWX, XMIL, XMAD, XLIS, XDUB, XWBO, XOSL, XSTO, XCSE, XHEL,
           XTKS, XHKG, XSES, XASX, XNZE, XTAE]
    - {field: listing, in: [primary]}
    - {field: market_cap, min: 1000000000}
    - {field: daily_value, months: 3, min: 1000000}
  rank: {by: market_cap, per: cluster, count: 12}
weighting:
  scheme: market_cap
  groups: {by: cluster, weights: {producers: 50%, suppliers: 50%}}
  cap: {method: shave, max: 10%, step: 5%}
reviews:
  - months: [5, 11]
    select: third Friday of previous month
    weigh: 7 business days before
    announce: 5 business days before
    effective: third Friday
actions: {spin_off: keep_weight, rights: keep_weight, acquisition: drop}
times: {zone: America/New_York, announce_time: "17:15"}
notice_days: {min: 3, max: 10}
