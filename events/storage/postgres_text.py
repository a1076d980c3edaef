"""PostgreSQL's text has no NUL. An older log may hold one, escaped, and so may any request."""

from typing import Any

from psycopg.types.string import StrDumperUnknown


class _WithoutNul(StrDumperUnknown):
    def dump(self, obj: str) -> bytes:
        return obj.replace("\0", "\N{REPLACEMENT CHARACTER}").encode(self._encoding)


def replace_nuls(connection: Any) -> None:
    """In derived tables and in lookups alike, so that they still match. The log's own columns never have one."""
    connection.adapters.register_dumper(str, _WithoutNul)
