# The Global 100 and cash, mixed to aim at a volatility of 10%
#
# An example on the preset global-100. It follows common practice, and no provider's document.
# It needs 62 returns of the underlying before its base date.
#
# Data that it needs:
#   kinds: rates
#   rates: tbill_3m
#   indices: G100
code: G100-CONTROLLED
name: Global 100 at 10% volatility
kind: overlay
base: {date: 1998-12-31, value: 1000}
currencies: [USD]
fx_sources: {USD: spot_close}
returns: [total]
calendar: XNYS
underlying: G100/total
overlay: {type: risk_control, target: 10%, max_factor: 150%, decays: [0.94, 0.97], lag: 2, warmup: 60, rate: tbill_3m}
