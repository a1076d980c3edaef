"""What really happens in a tiny market, and the facts that a vendor would send about it."""

import datetime as dt
from typing import NamedTuple

DAYS = [day for day in (dt.date(2024, 3, 4) + dt.timedelta(n) for n in range(90)) if day.weekday() < 5]


class Listing(NamedTuple):
    exchange: str
    currency: str
    country: str
    sector: str
    price: float
    shares: int


# Each is worth about 100,000 dollars, so that a small correction can change a review's ranks.
LISTINGS = {
    "ALDER": Listing("NYC", "USD", "US", "tech", 100, 1100),
    "BIRCH": Listing("NYC", "USD", "US", "food", 50, 2100),
    "CEDAR": Listing("LON", "GBp", "GB", "tech", 800, 10500),
    "DOGWOOD": Listing("TOK", "JPY", "JP", "tech", 3000, 5000),
    "ELM": Listing("LON", "EUR", "DE", "food", 40, 2300),
    "FIR": Listing("NYC", "USD", "US", "tech", 20, 5050),
    "GUM": Listing("LON", "GBp", "GB", "tech", 400, 19000),
}
STAYERS = ("ALDER", "BIRCH")  # nothing removes them, so that no index is left empty
CHILD = "SPROUT"
RATES = {"GBP": 1.25, "EUR": 1.08, "JPY": 0.0067}
_RATIOS = {"split": [(2, 1), (5, 4), (1, 2)], "bonus": [(1, 10)], "rights": [(1, 4)], "spin_off": [(1, 2)]}
_KEYS = {
    "prices": ("date", "security"),
    "fx": ("date", "base", "quote"),
    "shares": ("date", "security"),
    "attributes": ("date", "security"),
    "actions": ("ex_date", "security", "action"),
    "taxes": ("date", "country"),
    "rates": ("date", "name"),
    "sessions": ("date", "calendar"),
    "members": ("date", "index", "security"),
    "exceptions": ("index", "review", "security"),
}


class Fact(NamedTuple):
    kind: str
    cells: dict

    @property
    def key(self):
        named = ["sector"] if self.kind == "attributes" else []
        return [*(str(self.cells[column]) for column in _KEYS[self.kind] if column in self.cells), *named]

    @property
    def day(self):
        return self.cells.get("date") or self.cells.get("ex_date")

    def but(self, **cells):
        return Fact(self.kind, self.cells | cells)

    def __repr__(self):
        return f"{self.kind}({' '.join(map(str, self.cells.values()))})"


def fact(kind, **cells):
    return Fact(kind, cells)


def as_files(facts):
    """A CSV text for each kind."""
    files = {}
    for kind in dict.fromkeys(one.kind for one in facts):
        rows = [one.cells for one in facts if one.kind == kind]
        columns = list(dict.fromkeys(column for row in rows for column in row))
        lines = (",".join(str(row.get(column, "")) for column in columns) for row in rows)
        files[kind] = "\n".join([",".join(columns), *lines])
    return files


class Market:
    def __init__(self, random):
        self.random, self.days = random, []
        self.holidays = {exchange: random.choice(DAYS[3:12]) for exchange in ("NYC", "LON", "TOK")}
        self.prices = {id_: listing.price for id_, listing in LISTINGS.items()}
        self.shares = {id_: listing.shares for id_, listing in LISTINGS.items()}
        self.rates, self.suspended, self.closes = dict(RATES), set(), {}

    def reference_data(self):
        first, facts = DAYS[0], [fact("rates", date=DAYS[0], name="bill", rate="5%")]
        for id_, one in (LISTINGS | {CHILD: LISTINGS["ALDER"]}).items():
            where = {"exchange": one.exchange, "currency": one.currency, "country": one.country}
            facts.append(fact("securities", security=id_, name=id_.title(), **where))
            facts.append(fact("attributes", date=first, security=id_, sector=one.sector))
        facts += [fact("shares", date=first, security=id_, shares=count, iwf=1) for id_, count in self.shares.items()]
        facts += [fact("taxes", date=first, country=country, rate="20%") for country in ("US", "GB", "JP", "DE")]
        return facts + [fact("sessions", date=day, calendar=on, status="closed") for on, day in self.holidays.items()]

    def is_open_for(self, security, day):
        return self.holidays[LISTINGS.get(security, LISTINGS["ALDER"]).exchange] != day

    def next_day(self, events=0):
        """The day's closes and FX, after so many other events."""
        self.days.append(day := DAYS[len(self.days)])
        trading = [id_ for id_ in self.prices if self.is_open_for(id_, day)]
        listed = [id_ for id_ in trading if id_ != CHILD]
        facts = [self._event(day, id_) for id_ in self.random.sample(listed, min(events, len(listed)))]
        for id_ in (id_ for id_ in trading if id_ in self.prices and id_ not in self.suspended):
            self.prices[id_] = self.closes[day, id_] = round(self.prices[id_] * self.random.uniform(0.97, 1.03), 2)
            facts.append(fact("prices", date=day, security=id_, close=self.prices[id_]))
        for currency, rate in self.rates.items():
            self.rates[currency] = round(rate * self.random.uniform(0.995, 1.005), 6)
            facts.append(fact("fx", date=day, base=currency, quote="USD", rate=self.rates[currency]))
        return facts

    def _event(self, day, id_):
        choice, price = self.random.choice, self.prices[id_]
        kinds = ["dividend"] * 4 + ["split", "split", "bonus", "special_dividend", "rights", "shares", "taxes", "rates"]
        if id_ not in STAYERS:
            kinds += ["delisting", "acquisition", "suspension", "attributes", "attributes"]
        elif id_ == "ALDER" and CHILD not in self.prices:
            kinds += ["spin_off"] * 3
        match kind := "resumption" if id_ in self.suspended else choice(kinds):
            case "shares":
                self.shares[id_] = round(self.shares[id_] * choice([0.9, 1.02, 1.1]))
                return fact(kind, date=day, security=id_, shares=self.shares[id_], iwf=choice([1, 0.9]))
            case "taxes":
                return fact(kind, date=day, country=LISTINGS[id_].country, rate="25%")
            case "rates":
                return fact(kind, date=day, name="bill", rate="4%")
            case "attributes":
                return fact(kind, date=day, security=id_, sector="food" if LISTINGS[id_].sector == "tech" else "tech")
        return fact("actions", ex_date=day, security=id_, action=kind, **self._act(kind, id_, price))

    def _act(self, action, id_, price):
        """Move the price and the share count as the action does, and return its terms."""
        new, old = self.random.choice(_RATIOS.get(action, [(1, 1)]))
        terms = {"new": new, "old": old} if action in _RATIOS else {}
        growth, paid = 1, 0
        match action:
            case "dividend" | "special_dividend":
                terms["amount"] = paid = round(price * self.random.uniform(0.01, 0.04), 2)
            case "split":
                growth = new / old
            case "bonus":
                growth = 1 + new / old
            case "rights":
                terms["price"] = round(price * 0.7, 2)
                growth, paid = 1 + new / old, -terms["price"] * new / old
            case "spin_off":
                self.prices[CHILD] = round(price / 5, 2)
                terms |= {"other": CHILD, "price": self.prices[CHILD]}
                paid = self.prices[CHILD] * new / old
            case "suspension" | "resumption":
                self.suspended ^= {id_}
            case "delisting" | "acquisition":
                del self.prices[id_]
                return {"other": "BIRCH", "new": 1, "old": 10} if action == "acquisition" else {}
        self.prices[id_], self.shares[id_] = (price - paid) / growth, round(self.shares[id_] * growth)
        return terms
