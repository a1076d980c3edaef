"""Django's PostgreSQL backend, with time-outs for web requests.

A frozen server enforces no `statement_timeout`, and its kernel still acknowledges TCP, so the client must keep time.
Silence may also be a long query. A new connection tells the two apart: only a frozen server leaves it unanswered.
"""

import time
from collections.abc import Callable, Generator
from typing import Any

import psycopg
from django.db.backends.postgresql import base
from psycopg.errors import ConnectionTimeout

from events.storage import patience
from events.storage.pulse import Pulse

QUIET_SECONDS = 1.0  # before a request wonders whether the server is there
CONNECT_SECONDS = 3
COMMAND_CONNECT_SECONDS = 30
CHECK_SECONDS = 5.0  # for `SELECT 1`, after which the connection is replaced
NO_ANSWER = "The database server does not answer."
# These find a host that has vanished, in about a minute, and never cut a long query.
KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}

Exchange = Generator[Any, Any, Any]
_pulse = Pulse(trusted_seconds=1)


def _watched(exchange: Exchange, on_silence: Callable[[float], None]) -> Exchange:
    """psycopg resumes an exchange when its socket is ready, and ten times a second with nothing if it is not."""
    heard = time.monotonic()
    try:
        wanted = next(exchange)
        while True:
            if ready := (yield wanted):
                heard = time.monotonic()
            else:
                on_silence(time.monotonic() - heard)
            wanted = exchange.send(ready)
    except StopIteration as end:
        return end.value


class DatabaseWrapper(base.DatabaseWrapper):
    _is_checking = False

    def get_connection_params(self) -> dict[str, Any]:
        seconds = CONNECT_SECONDS if patience.of_request() else COMMAND_CONNECT_SECONDS
        return {"connect_timeout": seconds, **KEEPALIVES, **super().get_connection_params()}

    def _takes_a_connection(self) -> bool:
        try:
            psycopg.connect(**self.get_connection_params()).close()
        except psycopg.OperationalError as error:
            return not isinstance(error, ConnectionTimeout)  # "too many clients" is an answer
        return True

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        if not patience.of_request():
            return super().get_new_connection(conn_params)
        if _pulse.is_silent and not _pulse.answers(self._takes_a_connection):
            raise psycopg.OperationalError(NO_ANSWER)
        try:
            connection = super().get_new_connection(conn_params)
        except ConnectionTimeout:
            _pulse.note(answered=False)
            raise
        self._watch(connection)
        # For rows and tables. A web thread's connection serves nothing but requests.
        connection.autocommit = True
        connection.execute(f"SET lock_timeout = '{patience.LOCK_SECONDS}s'")
        return connection

    def _watch(self, connection: Any) -> None:
        """Every exchange with the server passes through `wait`: queries, fetches, COPY and commits."""
        wait = connection.wait

        def on_silence(seconds: float) -> None:
            if self._has_waited_enough(seconds):
                connection.close()
                raise psycopg.OperationalError(NO_ANSWER)

        connection.wait = lambda exchange, *more, **named: wait(_watched(exchange, on_silence), *more, **named)

    def _has_waited_enough(self, seconds: float) -> bool:
        own = patience.of_request()
        if own is None:
            return False
        if self._is_checking and seconds > CHECK_SECONDS:
            return True
        if not own.may_have_recorded and seconds > own.silence_seconds:
            return True
        is_in_doubt = seconds > QUIET_SECONDS or _pulse.is_silent
        return is_in_doubt and not _pulse.answers(self._takes_a_connection)

    def is_usable(self) -> bool:
        self._is_checking = True
        try:
            return super().is_usable()
        finally:
            self._is_checking = False
