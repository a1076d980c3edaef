"""Indices in Python: back-test a methodology on DataFrames, or read published levels from a server."""

from calculations.frames.backtest import BacktestError, backtest
from calculations.frames.result import BacktestResult
from indices.client.client import Client
from indices.client.connection import ClientError

__all__ = ["BacktestError", "BacktestResult", "Client", "ClientError", "backtest"]
