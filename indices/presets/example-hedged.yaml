# The Global 100 with its foreign currencies sold one month forward
#
# An example on the preset global-100. It follows common practice, and no provider's document.
# Its `fx` rows must include the tenor 1M.
#
# Data that it needs:
#   kinds: fx
#   fx sources: spot_close
#   indices: G100
code: G100-HEDGED
name: Global 100 hedged to USD
kind: overlay
base: {date: 1998-12-31, value: 1000}
currencies: [USD]
fx_sources: {USD: spot_close}
returns: [total]
calendar: XNYS
underlying: G100/total
overlay: {type: hedged}
