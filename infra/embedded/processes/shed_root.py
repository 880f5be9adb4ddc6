"""A script that runs a program as someone other than root: shed_root.py WAY UID GID PROGRAM [ARGUMENT ...].

It is a process of its own because only a single-threaded one may enter a user namespace. It imports only the standard
library, and replaces itself with the program.
"""

import ctypes
import os
import sys

CLONE_NEWUSER = 0x10000000
PR_SET_SECUREBITS = 28
PR_SET_NO_NEW_PRIVS = 38
PR_CAP_AMBIENT = 47
PR_CAP_AMBIENT_RAISE = 2
SECBIT_NO_SETUID_FIXUP = 4
CAPABILITY_VERSION_3 = 0x20080522
# Containers commonly withhold CAP_DAC_READ_SEARCH and grant the broader CAP_DAC_OVERRIDE.
CAPABILITIES = {"read-search": 2, "override": 1}


def _call(function: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments) != 0:
        raise OSError(f"{function}: {os.strerror(ctypes.get_errno())}")


def _prctl(option: int, first: int, second: int = 0) -> None:
    _call("prctl", option, *map(ctypes.c_ulong, (first, second, 0, 0)))


def _enter_namespace(uid: int, gid: int) -> None:
    """Appear as `uid`, own root's files, and hold none of root's capabilities."""
    maps = {"setgroups": "deny", "uid_map": f"{uid} {os.geteuid()} 1", "gid_map": f"{gid} {os.getegid()} 1"}
    _call("unshare", CLONE_NEWUSER)
    for name, text in maps.items():
        with open(f"/proc/self/{name}", "w") as file:
            file.write(text)


def _become(uid: int, gid: int) -> None:
    os.setgroups([])
    os.setgid(gid)
    os.setuid(uid)


def _become_keeping(capability: int, uid: int, gid: int) -> None:
    # This bit also makes access(2) honour the capability, and PostgreSQL finds its own programs with that call.
    _prctl(PR_SET_SECUREBITS, SECBIT_NO_SETUID_FIXUP)
    _become(uid, gid)
    mask = 1 << capability
    _call("capset", (ctypes.c_uint32 * 2)(CAPABILITY_VERSION_3, 0), (ctypes.c_uint32 * 6)(mask, mask, mask))
    _prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, capability)
    _prctl(PR_SET_NO_NEW_PRIVS, 1)


def main() -> None:
    way, uid, gid, *argv = sys.argv[1:]
    try:
        if way == "namespace":
            _enter_namespace(int(uid), int(gid))
        elif way == "plain":
            _become(int(uid), int(gid))
        else:
            _become_keeping(CAPABILITIES[way], int(uid), int(gid))
        os.execv(argv[0], argv)
    except OSError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
