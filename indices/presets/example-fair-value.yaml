# The Global 100 with each price times that day's fair value factor
#
# An example on the preset global-100. It follows common practice, and no provider's document.
#
# Data that it needs:
#   kinds: attributes, fx
#   fields: fair_value_factor
#   fx sources: spot_close
#   indices: G100
code: G100-FAIR
name: Global 100 at fair value
kind: overlay
base: {date: 1998-12-31}
currencies: [USD]
fx_sources: {USD: spot_close}
returns: [price]
calendar: XNYS
underlying: G100/price
overlay: {type: fair_value}
