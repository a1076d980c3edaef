# 100 multinational companies chosen by a committee, weighted by float capitalisation
#
# Follows "S&P Global 100 Index Methodology", March 2006. This is not S&P's index, and S&P has not endorsed it.
#
# Assumptions, where the document refers to texts that it does not include:
# - A spin-off's value leaves the index, and rights are taken up if they are in the money.
# - Shares issued for a takeover apply at once, outside the 5% rule.
# - The source names below are yours to choose: the document uses Reuters spot rates at 17:05 New York time for
#   USD, and WM/Reuters rates for EUR.
# - The tax table is the one with no name. The document uses the rates of an investor in Luxembourg.
# - Preferred stock with a fixed return is not eligible: give it a `type` other than `preferred`.
# - Share classes are the listings with the same `company`. They count as one of the 100.
# - Every member follows one rule for share and float changes. The document leaves some to regional indices.
# - Sector balance, financial viability and the yearly look at the members are left to the committee.
# - Float turnover enters the score as a plain ratio.
# The document's history goes back to the end of 1989. With data that old, add `first_value_date: 1989-12-29`.
#
# Data that it needs:
#   kinds: securities, prices, fx, shares, actions, attributes, taxes, members
#   fields: company, country, foreign_assets, foreign_employment, foreign_revenue, iwf, sector, type, volume
#   fx sources: spot_close, london_fix
code: G100
name: Global 100
kind: equity
base: {date: 1997-12-31, value: 1000}
currencies: [USD, EUR]
fx_sources: {USD: spot_close, EUR: london_fix}
returns: [price, total, net]
calendar: members
committee: {companies: 100}
weighting: {scheme: float_cap}
# Members come from a parent index, and leave when they leave it. Once you have recorded one, name it here:
# selection: {universe: {members_of: PARENT}}
candidates:
  screens:
    - {field: float_cap, min: 5000000000}
    - {field: type, in: [common, preferred]}
    - {field: months_traded, min: 6}
  score:
    - {weight: 75%, mean_of: [{field: foreign_assets}, {field: foreign_revenue}, {field: foreign_employment}]}
    - {weight: 25%, mean_of: [{field: float_turnover, months: 12}]}
  compare_by: sector
actions: {spin_off: drop_value, rights: subscribe, acquisition: issue_shares}
share_changes:
  at_once_from: 5%
  otherwise: {months: [3, 6, 9, 12], effective: third Friday}
  iwf: {months: [9], effective: third Friday}
dividends: {pay_date_countries: [KR]}
times: {zone: America/New_York, close_time: "17:05", announce_time: "17:15"}
notice_days: {min: 2, max: 5}
recalculation: {restate_within_days: 0}
