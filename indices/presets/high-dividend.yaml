# The 30 highest yields, at most 5 of a sector, weighted by yield up to 4%
#
# It follows common practice, and no provider's document.
# A yield above 15% is taken as a sign of distress, and left out.
#
# Data that it needs:
#   kinds: actions, attributes, fx, prices, securities
#   fields: sector, type
code: HIGHDIV
name: High dividend
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
figures:
  trailing_yield: dividend_yield(12)
selection:
  screens: [{field: trailing_yield, min: 0.5%, max: 15%}]
  rank: {by: trailing_yield, count: 30, at_most: {count: 5, per: sector}}
weighting:
  scheme: equal
  tilt: trailing_yield
  limits: [{max: 4%}]
reviews:
  - months: [6, 12]
    select: last business day of previous month
    weigh: second Friday
    effective: third Friday
