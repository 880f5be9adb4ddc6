"""Prints each imbalance price as it changes: python subscriber.py http://127.0.0.1:8080"""

import json
import sys
from urllib.request import urlopen

for line in urlopen(f"{sys.argv[1]}/api/feed?topics=imbalance-prices"):
    if line.startswith(b"data:"):
        value = json.loads(line[5:])
        print(value["interval"], value["status"], value["price"], "lei/MWh", flush=True)
