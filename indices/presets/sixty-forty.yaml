# 60% shares and 40% cash, reset each quarter
#
# It follows common practice, and no provider's document.
# The shares are the preset blue-chips. For bonds, add a component whose source is a security of type `index`.
#
# Data that it needs:
#   kinds: rates
#   rates: overnight
#   indices: BLUE50
code: SIXTY40
name: Sixty-forty
kind: blend
base: {date: 2023-12-29, value: 1000}
currencies: [USD]
returns: [total]
calendar: XNYS
components:
  - {weight: 60%, total: BLUE50/total}
  - {weight: 40%, cash: overnight}
reviews: [{months: [3, 6, 9, 12], effective: last business day}]
