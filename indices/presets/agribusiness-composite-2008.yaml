# 24 agribusiness stocks and a futures index as the 25th, half and half, with a divisor
#
# Follows "S&P Global Agribusiness Composite Index Methodology", November 2008. This is not S&P's index, and S&P has
# not endorsed it.
#
# It needs the security AGLIVE-ER, of type `index`, with the attribute `cluster: commodities`. Give it the series
# AGLIVE/excess (see the preset agriculture-futures), or record licensed levels as its closes. It also needs the
# calendar FX_FIXING: record the days on which your FX rates are not published as closed `sessions`.
#
# Assumptions: those of the preset agribusiness-equity, except that the review is yearly; all three series hold the
# futures' excess return; and the futures count as a member that trades in New York.
#
# Data that it needs:
#   kinds: securities, prices, fx, shares, actions, attributes, taxes, sessions
#   fields: cluster, company, country, exchange, listing, type, volume
code: AGC08
name: Global Agribusiness Composite (2008 rules)
kind: equity
base: {date: 2003-11-21, value: 1000}
launch_date: 2008-05-19
currencies: [USD, EUR]
returns: [price, total, net]
calendar: members
skip_when_closed: FX_FIXING
selection:
  screens:
    - {field: cluster, in: [producers, suppliers]}
    - field: exchange
      in: [XNYS, XNAS, XTSE, XLON, XETR, XPAR, XAMS, XBRU, XSWX, XMIL, XMAD, XLIS, XDUB, XWBO, XOSL, XSTO, XCSE, XHEL,
           XTKS, XHKG, XSES, XASX, XNZE, XTAE]
    - {field: listing, in: [primary]}
    - {field: market_cap, min: 1000000000}
    - {field: daily_value, months: 3, min: 1000000}
  rank: {by: market_cap, per: cluster, count: 12}
  always: [AGLIVE-ER]
weighting:
  scheme: market_cap
  groups: {by: cluster, weights: {producers: 25%, suppliers: 25%, commodities: 50%}}
  cap: {method: shave, max: 10%, step: 5%, except: [commodities]}
reviews:
  - months: [11]
    select: last business day of previous month
    weigh: last business day of previous month
    announce: 5 business days before
    effective: third Friday
actions: {spin_off: keep_weight, rights: keep_weight, acquisition: drop}
times: {zone: America/New_York, announce_time: "17:15"}
notice_days: {min: 3, max: 10}
