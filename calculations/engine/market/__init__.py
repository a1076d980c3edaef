"""Prices, FX, shares, actions and calendars, as of a day."""
