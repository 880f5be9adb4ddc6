"""The gateway's Prometheus metrics."""

from prometheus_client import Counter, Gauge, Histogram

REQUESTS = Counter("cumpana_http_requests", "API requests answered", ["route", "status"])
REQUEST_SECONDS = Histogram(
    "cumpana_http_request_seconds",
    "Time taken to answer an API request, feeds left out",
    ["route"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 2.5, 10),
)
FEED_CLIENTS = Gauge("cumpana_feed_clients", "Open feeds")
DROPPED_CLIENTS = Counter("cumpana_feed_dropped_clients", "Feeds closed because their client stopped reading")
FEED_LAG = Gauge("cumpana_feed_lag_outputs", "Outputs stored and not yet handed to the feeds", ["journal"])
