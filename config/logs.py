import datetime as dt
import json
import logging
import logging.config
import re
from typing import Any

_USUAL = {*vars(logging.makeLogRecord({})), "message", "request", "data"}
_LINK_KEY = re.compile(r"(?<=sheet_)[0-9a-f]{8,}")


class _WithoutKeys(logging.LogRecord):
    """A spreadsheet link's key is in its address, which servers quote when a request goes wrong."""

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        if self.exc_info:  # formatters use this text, if there is one
            self.exc_text = _LINK_KEY.sub("[hidden]", logging.Formatter().formatException(self.exc_info))

    def getMessage(self) -> str:
        return _LINK_KEY.sub("[hidden]", super().getMessage())


def configure(options: dict[str, Any]) -> None:
    """Keys are hidden in the records themselves, so that the web server's own handlers never see one either."""
    logging.setLogRecordFactory(_WithoutKeys)
    logging.config.dictConfig(options)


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
            line["exception"] = record.exc_text or self.formatException(record.exc_info)
        return json.dumps(
            {name: value for name, value in vars(record).items() if name not in _USUAL} | line, default=str
        )
