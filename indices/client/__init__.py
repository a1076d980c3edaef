"""Reading a server's API from Python. Nothing here needs Django or settings."""
