"""Other names for the columns, best first, with case, spaces and punctuation taken out."""

_DATE = "tradedate tradingdate date1 traddt pricedate asofdate asof effectivedate "
_DATE += "datum day datetime timestamp time fecha data"
_SECURITY = "securityid secid permno id isin symbol tckrsymb ticker ric instrument stock code"
_EVENTS = {
    "dividend": "dividends exdividend divcash cashdividend dividendamount",
    "split": "splits stocksplits stocksplit splitratio splitfactor splitcoefficient",
}
TICKERS = {"symbol", "tckrsymb", "ticker", "ric"}
CONSOLIDATIONS = ("reverse_split", "reverse_stock_split", "consolidation", "share_consolidation")
ADJUSTED_CLOSE = "adjclose adjustedclose closeadjusted adjcloseprice adjustedcloseprice"
PLAIN_CLOSE = (
    "closeprice closingprice closelast clspric closing officialclose schlusskurs schluss cloture clôture cierre "
    "zamkniecie pxlast prc price kurs last lastprice"
)

# By column, or by kind and column where kinds differ.
SYNONYMS: dict[str | tuple[str, str], str] = {
    "date": _DATE,
    "security": _SECURITY,
    "close": f"{PLAIN_CLOSE} {ADJUSTED_CLOSE}",
    "volume": "vol volumen ttltrdqnty tottrdqty ttltradgvol sharestraded tradedquantity pxvolume stücke wolumen",
    "exchange": "mic exchangecode market venue",
    "currency": "ccy cur curr currencycode währung",
    "country": "countrycode domicile countryiso",
    "company": "companyid issuer",
    "type": "securitytype assettype",
    "ticker": "symbol",
    "base": "basecurrency baseccy from fromcurrency",
    "quote": "quotecurrency quoteccy to tocurrency counter",
    "shares": "sharesoutstanding outstandingshares sharesout sharecount numberofshares",
    "iwf": "investableweightfactor freefloat freefloatfactor floatfactor float",
    "ex_date": "exdividenddate exday effectivedate date tradedate datetime timestamp",
    "action": "actiontype corporateaction event eventtype type",
    "new": "newshares rationew",
    "old": "oldshares ratioold",
    "amount": "cashamount dividendamount grossamount",
    "pay_date": "paymentdate payabledate",
    "other": "othersecurity acquirer child",
    "index": "indexcode indexid",
    "calendar": "exchange mic market",
    "contract": "contractmonth expiry delivery",
    ("securities", "name"): "securityname companyname description",
    ("securities", "date"): "validfrom effectivedate asof",
    ("actions", "security"): _SECURITY.replace(" id ", " "),
    ("actions", "id"): "actionid eventid reference",
    ("actions", "price"): "subscriptionprice offerprice",
    ("securities", "isin"): "isinnumber isincode",
    ("members", "change"): "action",
    ("members", "date"): f"startdate start dateadded added from {_DATE}",
    ("portfolios", "effective"): "effectivedate rebalancedate",
    ("portfolios", "weigh"): "weighdate referencedate",
    ("portfolios", "weight"): "targetweight",
    ("portfolios", "shares"): "quantity units",
    ("fx", "rate"): "fxrate exchangerate spot mid close value",
    ("taxes", "rate"): "taxrate withholding withholdingtax withholdingrate taxation",
    ("levels", "level"): f"indexlevel indexvalue closinglevel close value {PLAIN_CLOSE}",
    ("levels", "return"): "returntype variant",
    ("rates", "name"): "ratename series",
    ("settlements", "price"): "settlement settle settlementprice",
    ("production", "weight"): "production productionweight quantity",
}

# Columns that are no part of a fact, and say how to read the others.
HELPERS: dict[str, dict[str, str]] = {
    "fx": {
        "per": "unit units nominal multiplier amount quantity perunits baseunits",
        "pair": "currencypair currencypairs ccypair",
    },
    "actions": _EVENTS,
    "members": {"until": "enddate end dateremoved removed to"},
    "prices": {"currency": SYNONYMS["currency"], "series": "sctysrs", **_EVENTS},
}

HELPERS_HOLD = {"per": "whole", "dividend": "number", "until": "date"}  # the others hold text

# What a header may add in brackets, as a power of ten.
UNITS = {"%": -2, "pct": -2, "percent": -2, "000": 3, "000s": 3, "thousands": 3, "k": 3, "m": 6, "mn": 6, "millions": 6}

# How a file's or sheet's name may start, besides the kind itself.
NAME_STARTS = {
    "securit": "securities",
    "price": "prices",
    "close": "prices",
    "eurofxref": "fx",
    "attribute": "attributes",
    "action": "actions",
    "corporateaction": "actions",
    "member": "members",
    "portfolio": "portfolios",
    "tax": "taxes",
    "settlement": "settlements",
}
BASE_BY_NAME = {"eurofxref": "EUR"}
