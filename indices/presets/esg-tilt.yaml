# Float capitalisation tilted towards high ESG scores, without tobacco or weapons
#
# It follows common practice, and no provider's document.
# A security with no `esg_score` is left out. None passes 5%, or twice its untilted weight.
#
# Data that it needs:
#   kinds: actions, attributes, fx, prices, securities, shares
#   fields: esg_score, industry, iwf, type
code: ESGTILT
name: ESG tilt
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
figures:
  z: clip(zscore(esg_score), -3, 3)
  lean: 1 + z if z >= 0 else 1 / (1 - z)
selection:
  screens:
    - {field: industry, not_in: [tobacco, weapons]}
    - {field: esg_score, min: 0}
weighting:
  scheme: float_cap
  tilt: lean
  limits: [{max: "min(5%, 2 * share(float_cap))"}]
reviews:
  - months: [6, 12]
    select: last business day of previous month
    weigh: second Friday
    effective: third Friday
