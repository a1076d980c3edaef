"""The figures that screens, ranks and weights look at, worked out for many securities at once."""
