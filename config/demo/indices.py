"""The demo's indices: presets, started on a recent date, and a few that show other rules."""

import datetime as dt
import re

import pandas as pd

from config.demo.market import COMPANIES, FictionalMarket
from indices.presets import preset_files, preset_text

FICTIONAL = "description: A demonstration on a generated market. Every company and price is fictional.\n"
_LEFT_OUT = {"momentum", "high-dividend", "esg-tilt", "capped-sector", "equal-weight", "client-basket", "sixty-forty"}
_OWN = {
    "world": """code: WORLD
name: Fictional World
kind: equity
base: {date: BASE, value: 1000}
currencies: [USD]
returns: [price, total]
calendar: members
weighting: {scheme: float_cap}
reviews: [{months: [3, 6, 9, 12], select: second Friday, weigh: second Friday, effective: third Friday}]
""",
    "materials": """code: G100-MAT
name: Global 100 Materials
kind: equity
parent: G100
base: {date: BASE, value: 1000}
currencies: [USD]
fx_sources: {USD: spot_close}
returns: [price, total]
calendar: members
selection: {screens: [{field: sector, in: [Materials]}]}
""",
}


def methodologies(base: dt.date, later_base: dt.date, after_a_year: dt.date) -> dict[str, str]:
    """Overlays start on `later_base`, since risk control needs a history of its underlying; volatility needs a year."""
    texts = {name: preset_text(name) for name, path in preset_files().items() if path.suffix == ".yaml"} | _OWN
    texts = {name: text for name, text in texts.items() if name not in _LEFT_OUT}
    for name, text in texts.items():
        day = later_base if "kind: overlay" in text else base
        if "volatility(" in text:
            day = after_a_year
        text = re.sub(r"^base: \{date: [^,}]+", f"base: {{date: {day}", text, flags=re.MULTILINE)
        text = re.sub(r"^launch_date: .*", f"launch_date: {later_base}", text, flags=re.MULTILINE)
        text = text.replace(
            "# selection: {universe: {members_of: PARENT}}", "selection: {universe: {members_of: WORLD}}"
        )
        texts[name] = text + FICTIONAL
    return texts


def global_members(market: FictionalMarket, base: dt.date, later: dt.date) -> pd.DataFrame:
    members = [security for at, security in enumerate(market.ids) if at % 6 != 5]
    rows = [(base, "G100", security, "add") for security in members]
    rows += [(later, "G100", members[10], "remove"), (later, "G100", market.ids[COMPANIES - 1], "add")]
    return pd.DataFrame(rows, columns=["date", "index", "security", "change"])
