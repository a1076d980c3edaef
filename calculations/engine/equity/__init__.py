"""Holdings, the opening, treatments, divisors and dividends."""
