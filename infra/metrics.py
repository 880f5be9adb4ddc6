"""The Prometheus metrics of the sequencer and the workers."""

from prometheus_client import Counter, Gauge, Histogram

from schemas.topics import INPUT_TOPICS

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300, 1800)

READY = Gauge("cumpana_ready", "1 while the role can do its work")
OUTAGES = Counter("cumpana_outages", "Times that a part lost a server or its turn, and started again", ["part"])
HELD = Gauge("cumpana_held", "1 while the role has stopped itself, to keep wrong figures from going out", ["cause"])

LEADER = Gauge("cumpana_sequencer_leader", "1 in the sequencer that holds the lock")
CLOCK = Gauge("cumpana_clock_timestamp_seconds", "How far the market's clock has come; 0 in a standby")
INPUT_LAG = Gauge("cumpana_input_lag_records", "Records written and not yet taken in", ["topic", "partition"])
OPEN_TRANSACTION = Gauge(
    "cumpana_open_transaction_seconds", "How long one open transaction has held the topic's subscribers back", ["topic"]
)
ENTRIES = Counter("cumpana_journal_entries", "Entries journaled")

LANE_LAG = Gauge("cumpana_lane_lag_seconds", "Market time from the lane's last applied entry to its newest", ["lane"])
UNPUBLISHED = Gauge("cumpana_unpublished_outputs", "Outputs stored and not yet on Kafka", ["lane"])
OPEN_BOOKS = Gauge("cumpana_open_books", "Books in memory", ["lane"])
HALTED_BOOKS = Gauge("cumpana_halted_books", "Books that a bug has stopped", ["lane"])
FAILED_TASKS = Counter("cumpana_failed_tasks", "Auctions and settlement runs that ended in a bug")
READINGS = Counter("cumpana_meter_records", "Meter records stored")
OUTPUTS = Counter("cumpana_outputs", "Values published", ["topic"])
REJECTIONS = Counter("cumpana_rejections", "Rejecting acks", ["reason"])
DEAD_LETTERS = Counter("cumpana_dead_letters", "Records that could not be read", ["topic"])
LATENCY = Histogram(
    "cumpana_publication_latency_seconds",
    "From the earliest time mark of a batch on the live journal to its outputs being on Kafka; live clock only",
    buckets=_SECONDS,
)
LATENESS = Histogram(
    "cumpana_estimate_lateness_seconds", "From an interval's end to its first estimate being on Kafka", buckets=_SECONDS
)
LAST_ESTIMATE = Gauge(
    "cumpana_last_estimate_timestamp_seconds", "The end of the latest interval whose estimate this worker published"
)

for _cause in ("database_behind", "clock"):
    HELD.labels(_cause)
for _topic in INPUT_TOPICS:
    # A counter that is born at 1 shows no increase.
    DEAD_LETTERS.labels(_topic)
