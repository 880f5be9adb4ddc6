"""The ACLs that the manual's script grants. The shell expands it, and each line's options become bindings."""

import argparse
import re
import subprocess
from pathlib import Path

from confluent_kafka.admin import AclBinding, AclBindingFilter

ROOT = Path(__file__).parents[3]
ANY_ACL = AclBindingFilter("any", None, "any", None, None, "any", "any")

_RESOURCES = {"topic": "topic", "group": "group", "transactional-id": "transactional_id"}


def documented_acls():
    [script] = re.findall(r"```sh\nacl\(\) .*?\n(.*?)```", (ROOT / "docs" / "access.md").read_text(), re.DOTALL)
    listed = subprocess.check_output(["sh", "-ec", f'acl() {{ echo "$@"; }}\n{script}'], cwd=ROOT, text=True)
    options = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("allow-principal", "operation", *_RESOURCES):
        options.add_argument(f"--{name}", dest=name, action="append", default=[])
    options.add_argument("--resource-pattern-type", dest="pattern", default="literal")
    return [
        AclBinding(kind, name, given["pattern"], principal, "*", re.sub(r"\B(?=[A-Z])", "_", operation), "allow")
        for given in (vars(options.parse_args(line.split())) for line in listed.splitlines())
        for option, kind in _RESOURCES.items()
        for name in given[option]
        for principal in given["allow-principal"]
        for operation in given["operation"]
    ]


def granted_to(user, acl):
    terms = acl.restype, acl.name, acl.resource_pattern_type, f"User:{user}", acl.host, acl.operation
    return AclBinding(*terms, acl.permission_type)
