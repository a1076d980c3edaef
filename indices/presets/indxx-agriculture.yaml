# Farmland, fertiliser, seed, irrigation and machinery companies, capped at 9.9% and 4.5%/40%
#
# Follows "Indxx Global Agriculture Index Methodology", December 2015. This is not Indxx's index, and Indxx has not
# endorsed it.
#
# Assumptions:
# - The document gives no base date, base value, closing time or hour for "Monday morning": set your own.
# - The attribute `theme` says what a company does, and `listing` whether a listing is its primary one.
# - The weekly turnover minimum applies to every week. As an average it could never bind, given the daily minimum.
# - The document names no day for the weekly update to clients. Here it goes out on Monday morning.
# - The document names no source of FX rates, so those with no source are used.
# - A suspended or bankrupt member stays until its removal is recorded.
# - The excess above a cap is shared pro rata, and the 40% limit cuts the smallest large member first.
# - The document leaves spin-offs, rights and takeovers to the committee. The treatments below are the defaults,
#   and a `treatments` record overrides them for one action.
# - Where Monday falls after the third Friday, the announcement is on the business day before that Friday.
#
# Data that it needs:
#   kinds: securities, prices, fx, shares, actions, attributes
#   fields: company, country, listing, theme, type, volume
code: GLOBAG
name: Global Agriculture Capped
kind: equity
base: {date: 2015-12-18, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: XNYS
selection:
  screens:
    - {field: theme, in: [farmland, chemicals_and_fertilizers, seeds, irrigation, farm_machinery]}
    - field: country
      in: [AU, AT, BH, BE, BR, CA, CL, CN, CO, HR, CZ, DK, EG, FI, FR, DE, GR, HK, HU, IN, ID, IE, IL, IT, JP, KW, LU,
           MY, MX, MA, NL, NZ, "NO", OM, PE, PH, PL, PT, QA, RO, RU, SG, ZA, KR, ES, SE, CH, TW, TH, TR, AE, GB, US]
    - {field: type, in: [common, depositary_receipt, partnership, preferred]}
    - {field: listing, in: [primary]}
    - {field: market_cap, min: 1000000000}
    - {field: daily_value, months: 6, min: 1000000}
    - {field: daily_value, months: 3, each_month: true, min: 1000000}
    - {field: weekly_value, months: 3, each_week: true, min: 2500000}
    - {field: days_traded, months: 6, min: 90%}
weighting:
  scheme: market_cap
  cap: {max: 9.9%, large: {above: 4.5%, total: 40%}}
reviews:
  - months: [3]
    select: first Wednesday
    weigh: second Wednesday
    announce: Monday after second Wednesday
    effective: third Friday
  - months: [6, 9, 12]
    weigh: second Wednesday
    announce: Monday after second Wednesday
    effective: third Friday
actions: {spin_off: drop_value, rights: subscribe, acquisition: issue_shares}
dividends: {reinvest: open}
weekly_update: Monday
times: {zone: America/New_York, close_time: "17:05", announce_time: "08:00"}
