"""The arithmetic, as a pure function of the facts. It imports no Django and reads no clock: start at `replay`."""
