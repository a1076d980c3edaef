"""Indices that are built on other levels: blends, futures and overlays."""
