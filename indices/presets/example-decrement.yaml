# The Global 100's net return, less 5% a year
#
# An example on the preset global-100. It follows common practice, and no provider's document.
# For a fixed charge, write `points: 50` in place of `percent`.
#
# Data that it needs:
#   indices: G100
code: G100-DECREMENT
name: Global 100 less 5% a year
kind: overlay
base: {date: 1998-12-31, value: 1000}
currencies: [USD]
fx_sources: {USD: spot_close}
returns: [net]
calendar: XNYS
underlying: G100/net
overlay: {type: decrement, percent: 5%, days_in_year: 365}
