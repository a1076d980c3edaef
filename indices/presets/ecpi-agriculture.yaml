# Agriculture companies with a positive ESG rating, equally weighted each July
#
# Follows "ECPI Global Agriculture Equity Index: Index Rules", August 2011. This is not ECPI's index, and ECPI has
# not endorsed it.
#
# Assumptions:
# - The document gives no base date or value, and no time of day for its next-day publication: set your own.
# - The next day is the next TARGET business day: Friday's level is due on Monday.
# - The FX rates are those with no source. The document uses WM/Reuters rates.
# - The document sets no announcement. A review is announced on the business day after its reference date.
# - "Positive" ratings, EEE to E-, are the eight listed below.
# - "It belongs to the Global Markets" is read as the company's country.
# - Rights adjust to the theoretical ex-rights price, which the document words loosely.
# - Every eligible stock is in, so a member that leaves is replaced only by the next review.
# - The tax table is the one with no name. `presets ecpi-withholding` prints the document's rates. It has none for
#   Israel, which is an eligible market: add one before an Israeli member pays a dividend.
#
# Data that it needs:
#   kinds: securities, prices, fx, shares, actions, attributes, taxes
#   fields: agriculture_revenue, company, country, esg_rating, industry, type, volume
code: ESGAG
name: Global Agriculture ESG Equal Weight
kind: equity
base: {date: 2011-07-15, value: 1000}
currencies: [EUR]
returns: [price, total, net]
calendar: TARGET
selection:
  screens:
    - field: industry
      in: [agricultural_chemicals, agricultural_operations, diversified_chemicals, coffee, flour_and_grain,
           diversified_food, farm_machinery, textile_products, sugar]
    - field: country
      in: [AU, AT, BE, CA, DK, FI, FR, DE, GR, HK, IE, IL, IT, JP, NL, NZ, "NO", PT, SG, ES, SE, CH, GB, US]
    - {field: esg_rating, in: [EEE, EEE-, EE+, EE, EE-, E+, E, E-]}
    - {field: market_cap, min: 1000000000, buffer: 20%}
    - {field: daily_value, months: 6, min: 1000000, buffer: 20%}
    - {field: agriculture_revenue, min: 20%}
weighting: {scheme: equal}
reviews:
  - months: [7]
    select: last business day of previous month
    weigh: last business day of previous month
    effective: third Friday
    on_holiday: next
    needs_all_exchanges: true
    postpone_when_disrupted: 20%
actions: {spin_off: keep_weight, rights: keep_weight, acquisition: drop}
times: {zone: Europe/Rome, close_time: "09:00", publish_lag_days: 1, announce_time: "23:15"}
