# Twice the Global 100's daily return, less interest
#
# An example on the preset global-100. It follows common practice, and no provider's document.
#
# Data that it needs:
#   kinds: rates
#   rates: tbill_3m
#   indices: G100
code: G100-TWICE
name: Global 100 twice daily
kind: overlay
base: {date: 1998-12-31, value: 1000}
currencies: [USD]
fx_sources: {USD: spot_close}
returns: [total]
calendar: XNYS
underlying: G100/total
overlay: {type: leveraged, factor: 2, rate: tbill_3m}
