"""The look of the admin site. Its menu is `governance.pages.menu`."""

_TEAL = (
    "98.4% .014 180.72", "95.3% .051 180.801", "91% .096 180.426", "85.5% .138 181.071", "77.7% .152 181.912",
    "70.4% .14 182.503", "55% .105 185.5", "48% .09 186.391", "43.7% .078 188.216", "38.6% .063 188.416",
    "27.7% .046 192.524",
)  # fmt: skip
_SHADES = ("50", "100", "200", "300", "400", "500", "600", "700", "800", "900", "950")

UNFOLD = {
    "SITE_TITLE": "indexledger",
    "SITE_HEADER": "indexledger",
    "SITE_SUBHEADER": "Index administration",
    "SITE_SYMBOL": "monitoring",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "href": "data:,"}],
    "SHOW_HISTORY": False,
    "STYLES": ["/static/ledger/ledger.css", "/static/ledger/charts.css"],
    "SCRIPTS": ["/static/ledger/charts.js", "/static/ledger/completion.js"],
    "COLORS": {"primary": {shade: f"oklch({colour})" for shade, colour in zip(_SHADES, _TEAL, strict=True)}},
    "SIDEBAR": {"navigation": "governance.pages.menu.menu"},
}
