"""A client that only polls the API, with `since`, and never asks twice for what it has."""


class PollingClient:
    def __init__(self, session, codes):
        self.session, self.codes = session, codes
        self.levels, self.notices = {}, []  # levels are by index, date, currency and return type
        self._since = dict.fromkeys([*codes, "announcements"], 0)

    def get(self, route, **query):
        reply = self.session.get(f"/api/v1/{route}/", query | {"page_size": 10_000})
        assert reply.status_code == 200, f"{route}: {reply.content}"
        return reply.json()["results"]

    def _news(self, name, route, **query):
        rows = self.get(route, since=self._since[name], **query)
        self._since[name] = max([self._since[name], *(row["position"] for row in rows)])
        return rows

    def poll_levels(self, code):
        for row in self._news(code, f"indices/{code}/levels", precision="full"):
            key = code, row["date"], row["currency"], row["return"]
            if row["level"] is None:
                self.levels.pop(key, None)
            else:
                self.levels[key] = row["level"]

    def poll_notices(self):
        """Returns the new ones."""
        new = self._news("announcements", "announcements")
        self.notices += new
        return new

    def notices_of(self, code, *kinds):
        return [one for one in self.notices if one["index"] == code and (not kinds or one["kind"] in kinds)]
