# The 50 largest companies, with a buffer against turnover and none above 10%
#
# It follows common practice, and no provider's document.
# The top 40 are in, and members stay down to 60th. A company's share classes take one place and one cap.
#
# Data that it needs:
#   kinds: actions, fx, prices, securities, shares
#   fields: company, iwf, type, volume
code: BLUE50
name: Blue chips
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
selection:
  screens: [{field: daily_value, months: 3, min: 1_000_000}]
  rank: {by: market_cap, unit: company, count: 50, enter: 40, stay: 60}
  vacancies: next_ranked
weighting:
  scheme: float_cap
  cap: {max: 10%, by: company}
reviews:
  - months: [3, 6, 9, 12]
    select: last business day of previous month
    weigh: second Friday
    effective: third Friday
