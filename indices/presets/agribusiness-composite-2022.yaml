# An equity index and a futures index, reset to equal weights in May and November
#
# Follows "S&P Global Agribusiness Composite Index Methodology", 2022. This is not S&P's index, and S&P has not
# endorsed it.
#
# The components are the presets agribusiness-equity and agriculture-futures. To use licensed levels, record them as
# the closes of securities of type `index`, and name those securities here.
#
# Assumptions: the total return holds the futures' total return; the document leaves the weighted return formula
# and the notice period to other texts, so the formula is the usual one and the notice is that of the 2008 edition.
code: AGC22
name: Global Agribusiness Composite (2022 rules)
kind: blend
base: {date: 2003-11-21, value: 1000}
launch_date: 2008-05-19
currencies: [USD, EUR]
returns: [price, total]
calendar: XNYS
components:
  - {weight: 50%, price: AGLIVE/excess, total: AGLIVE/total}
  - {weight: 50%, price: AGEQ/price, total: AGEQ/total}
reviews:
  - {months: [5, 11], select: third Friday of previous month, weigh: 7 business days before, effective: third Friday}
notice_days: {min: 3, max: 10}
