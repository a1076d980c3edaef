"""Evidence packs: the events behind an index's levels over a period, and digests that tie them to the head."""
