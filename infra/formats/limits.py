"""How large a file may be. Each limit is well above what users bring, and is checked before the work that it bounds."""

MIB = 1024 * 1024

FILE_BYTES = 1024 * MIB
XML_BYTES = 64 * MIB
XML_ELEMENTS = 1_500_000
XML_DEPTH = 32

ROWS = 20_000_000
COLUMNS = 256
LINE_CHARACTERS = 100_000
ROWS_ABOVE_HEADER = 50

WORKBOOK_PARTS = 1000
WORKBOOK_SHEET_BYTES = 512 * MIB  # unpacked, all sheets together
WORKBOOK_OTHER_BYTES = 64 * MIB  # unpacked: shared text, styles and the rest, which are held in memory
WORKBOOK_CELLS = 30_000_000
WORKBOOK_MERGES = 200_000  # in one sheet
# Spreadsheets pack about tenfold. The ratio is checked only above the size that unpacks in a moment.
WORKBOOK_RATIO = 100
WORKBOOK_RATIO_FROM_BYTES = 8 * MIB

PAIRS = 1000  # rows for one interval of one offer
TENDER_PAIRS = 10_000  # of one participant in one reserve tender, counted in each interval
SERIES_INTERVALS = 3000  # a longer series is sent as several messages
DOCUMENT_VALUES = 2_000_000  # quarter-hour values in one XML document, once its periods are spread out
LOOK_UPS = 1000  # intervals and days for which the platform is asked about earlier bids or tenders

PROBLEMS_LISTED = 1000
PROBLEMS_BEFORE_STOPPING = 100_000
