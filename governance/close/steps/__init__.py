"""The steps of a close, which `governance.close.daily` calls in order. Each takes values and returns one."""
