# One sector, with no company above 20% and the largest five within 60%
#
# It follows common practice, and no provider's document.
# It needs at least nine companies.
#
# Data that it needs:
#   kinds: actions, attributes, fx, prices, securities, shares
#   fields: company, iwf, sector, type
code: TECHCAP
name: Capped sector
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
selection:
  screens: [{field: sector, in: [Technology]}]
weighting:
  scheme: float_cap
  cap: {max: 20%, by: company, top: {count: 5, total: 60%}}
reviews:
  - months: [3, 6, 9, 12]
    select: last business day of previous month
    weigh: second Friday
    effective: third Friday
