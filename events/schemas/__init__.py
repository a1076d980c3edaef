"""Importing the package registers every schema in it."""

from events.schemas import access, actions, decisions, market, prices

__all__ = ["access", "actions", "decisions", "market", "prices"]
