# Eleven agriculture and livestock futures, weighted by world production
#
# The commodity half of "S&P Global Agribusiness Composite Index Methodology", November 2008, which names the
# S&P GSCI Agriculture and Livestock Index without giving its rules. This is not S&P's index, and S&P has not
# endorsed it.
#
# Assumptions: the commodities, their contract months and the five-day roll follow the GSCI method as commonly
# described; the base is the composite's.
#
# Data that it needs:
#   kinds: settlements, production, rates
#   rates: tbill_3m
code: AGLIVE
name: Agriculture and Livestock Futures
kind: futures
base: {date: 2003-11-21, value: 1000}
currencies: [USD]
returns: [excess, total]
calendar: XNYS
roll: {first_day: 5, days: 5}
collateral: tbill_3m
contracts:
  chicago_wheat: HHKKNNUUZZZH
  kansas_wheat: HHKKNNUUZZZH
  corn: HHKKNNUUZZZH
  soybeans: HHKKNNXXXXFF
  coffee: HHKKNNUUZZZH
  sugar: HHKKNNVVVHHH
  cocoa: HHKKNNUUZZZH
  cotton: HHKKNNZZZZZH
  lean_hogs: GJJMMNQVVZZG
  live_cattle: GJJMMQQVVZZG
  feeder_cattle: HHJKQQQUVXFF
