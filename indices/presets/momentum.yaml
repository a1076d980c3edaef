# The 50 best returns for their risk, tilted from float capitalisation, with none above 5%
#
# It follows common practice, and no provider's document.
# The return is that of the year, without its last month.
#
# Data that it needs:
#   kinds: actions, fx, prices, securities, shares
#   fields: iwf, type
code: MOMENTUM
name: Momentum
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
figures:
  z: clip(zscore(price_return(11, 1) / volatility(252)), -3, 3)
  score: 1 + z if z >= 0 else 1 / (1 - z)
selection:
  rank: {by: score, count: 50, enter: 40, stay: 60}
weighting:
  scheme: float_cap
  tilt: score
  limits: [{max: 5%}]
reviews:
  - months: [6, 12]
    select: last business day of previous month
    weigh: second Friday
    effective: third Friday
