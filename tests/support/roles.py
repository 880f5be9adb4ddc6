"""Roles started by hand, with settings that a platform would not give them."""

import json
import os
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager

from infra.embedded.ports import remembered_ports
from infra.embedded.processes.child import Child


@contextmanager
def role(name, folder, kafka, postgres, **variables):
    address = f"127.0.0.1:{remembered_ports(folder / f'{name}.json', ['http'])['http']}"
    variables |= {"KAFKA": kafka, "POSTGRES": postgres, "HTTP": address, "METRICS": address}
    environment = os.environ | {f"CUMPANA_{key}": value for key, value in variables.items()}
    child = Child(name, [sys.executable, "-m", "ops", "run", name], folder / f"{name}.log", environment)
    child.url = f"http://{address}"
    child.start()
    try:
        yield child
    finally:
        child.stop()


def readiness(running):
    """The word "ready", or the role's reason; nothing if it does not answer."""
    try:
        return json.load(urllib.request.urlopen(f"{running.url}/readyz", timeout=5))["status"]
    except urllib.error.HTTPError as error:
        return json.load(error)["reason"]
    except OSError:
        return ""


def last_words(ended):
    assert ended.wait(120) == 1
    return json.loads(ended.log.read_text().splitlines()[-1])["message"]
