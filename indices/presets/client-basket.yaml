# A basket whose members and weights a client supplies, with none above 25%
#
# It follows common practice, and no provider's document.
# Record each rebalance in a `portfolios` file. The first is effective on the base date.
#
# Data that it needs:
#   kinds: actions, fx, portfolios, prices, securities
#   fields: type
code: BASKET
name: Client basket
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
weighting:
  scheme: supplied
  limits: [{max: 25%}]
