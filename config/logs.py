import datetime as dt
import json
import logging

_USUAL = {*vars(logging.makeLogRecord({})), "message", "request", "data"}


class JsonLines(logging.Formatter):
    """One object a line, with whatever the caller passed as `extra`."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(
            {name: value for name, value in vars(record).items() if name not in _USUAL} | line, default=str
        )
