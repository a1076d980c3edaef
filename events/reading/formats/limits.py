"""Limits on input, far above real use. docs/input-files.md lists them."""

FILE_BYTES = 4 * 10**9  # packed or unpacked
UNPACKED_ALWAYS_FINE = 100 * 10**6
UNPACKED_TIMES_PACKED = 200  # real price files shrink about five times
ARCHIVE_MEMBERS = 20_000
LINE_BYTES = 10**6
COLUMNS = 20_000
PRICE_ROWS = 150 * 10**6
OTHER_ROWS = 5 * 10**6
WORKBOOK_BYTES = 10**9  # unpacked
WORKBOOK_MEMORY = 4 * 10**9
