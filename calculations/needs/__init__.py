"""Everything that a methodology lacks, at once. It reads only the engine's facts: start at survey.py."""
