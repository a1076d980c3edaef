# The 50 least volatile securities, weighted by the inverse of their volatility
#
# It follows common practice, and no provider's document.
# A security needs 253 sessions of closes to be ranked.
#
# Data that it needs:
#   kinds: actions, fx, prices, securities
#   fields: type
code: LOWVOL
name: Low volatility
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
figures:
  risk: volatility(252)
  calm: 1 / risk
selection:
  screens: [{field: risk, min: 1%}]  # a price that never moves is stale
  rank: {by: risk, order: lowest, count: 50}
weighting: {scheme: equal, tilt: calm}
reviews:
  - months: [3, 6, 9, 12]
    select: last business day of previous month
    weigh: second Friday
    effective: third Friday
