"""What every request passes through, before Django's own middleware."""
