"""What a change to the facts would do, before it is recorded."""
