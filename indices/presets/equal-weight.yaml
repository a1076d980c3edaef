# The members of another index, weighted equally each quarter
#
# It follows common practice, and no provider's document.
# It follows the preset blue-chips: name your own index in `members_of`. It selects once that index's review has taken
# effect.
#
# Data that it needs:
#   kinds: actions, fx, prices, securities
#   indices: BLUE50
code: BLUE50-EW
name: Equal weight
kind: equity
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
selection:
  universe: {members_of: BLUE50, additions: true}
weighting: {scheme: equal}
reviews:
  - months: [3, 6, 9, 12]
    select: 1 business day after third Friday
    weigh: 1 business day after third Friday
    effective: 3 business days after third Friday
