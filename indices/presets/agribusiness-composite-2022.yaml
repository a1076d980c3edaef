# An equity index and a futures index, reset to equal weights in May and November
#
# Follows "S&P Global Agribusiness Composite Index Methodology", 2022. This is not S&P's index, and S&P has not
# endorsed it.
#
# The components are the presets agribusiness-equity and agriculture-futures. To use licensed levels, record them as
# the closes of securities of type `index`, and name those securities here.
#
# Assumptions:
# - All three series hold the futures' excess return, the only one that the document names. They then differ by
#   dividends alone, as it requires. To earn interest on the futures, write AGLIVE/total for `total` and `net`.
# - The document leaves the weighted return formula and the notice period to other texts, so the formula is the
#   usual one and the notice is that of the 2008 edition.
# - The EUR series convert the components' USD levels, at the FX rates with no source.
#
# Data that it needs:
#   kinds: fx
#   indices: AGEQ, AGLIVE
code: AGC22
name: Global Agribusiness Composite (2022 rules)
kind: blend
base: {date: 2003-11-21, value: 1000}
launch_date: 2008-05-19
currencies: [USD, EUR]
returns: [price, total, net]
calendar: XNYS
components:
  - {weight: 50%, price: AGLIVE/excess, total: AGLIVE/excess, net: AGLIVE/excess}
  - {weight: 50%, price: AGEQ/price, total: AGEQ/total, net: AGEQ/net}
reviews:
  - months: [5, 11]
    select: third Friday of previous month
    weigh: 7 business days before
    announce: 5 business days before
    effective: third Friday
notice_days: {min: 3, max: 10}
