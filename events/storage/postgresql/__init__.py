"""A database backend, which Django looks for in base.py."""
