"""What is looked at before a day is published: start at `table`."""
