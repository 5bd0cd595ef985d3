"""Keeping LSL on this machine. By itself it announces streams to the network, and searches it."""

import subprocess
from functools import cache

_THIS_MACHINE_ONLY = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
"""


def loopback_config(folder):
    """A file for LSLAPICFG."""
    (folder / "lsl.cfg").write_text(_THIS_MACHINE_ONLY)
    return folder / "lsl.cfg"


@cache
def isolation():
    """The words that put a command in a network namespace of its own, where that is allowed."""
    words = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
    is_allowed = subprocess.run(["env", *words, "true"], capture_output=True).returncode == 0
    return words * is_allowed
