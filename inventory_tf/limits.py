"""Sizes beyond which a job is refused at once. All are well above real use."""

ITEMS = 5_000_000
LINKS = 50_000_000
LAYERS = 1_000
PRIORITIES = 32  # classes; each takes three passes over the BOM in every period
LEAD_TIME = 30_000  # periods; drawn lead times are stored in 16 bits
HORIZON = 100_000  # warm-up and counted periods together
NEXT_RUN = 366  # periods between two runs
REPLICATIONS = 1_000_000
HISTORY_CELLS = 500_000_000  # periods times items with history
FILE_BYTES = 4 * 2**30  # for a workbook, when unpacked
UPLOAD_BYTES = 2**30  # of a file that is dropped on the page
