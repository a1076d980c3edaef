"""Importing the package registers every schema in it."""

from events.schemas import access, actions, decisions, feeds, market, prices, ticks

__all__ = ["access", "actions", "decisions", "feeds", "market", "prices", "ticks"]
