"""Test hosts: network namespaces on a bridge of their own, with no link to this machine's network."""

import contextlib
import shutil
import subprocess
from typing import NamedTuple


class Unavailable(Exception):
    """This machine does not let us make such a network."""


class Host(NamedTuple):
    address: str
    wrapper: tuple = ()  # goes before a command that is to run there
    port: str = ""  # on the bridge


class Network(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self._hosts = 0

    def __enter__(self):
        if missing := [tool for tool in ("ip", "nsenter", "unshare") if not shutil.which(tool)]:
            raise Unavailable(f"{missing[0]} is not installed")
        probe = "ip link add switch type bridge && ip link add one type veth peer name two"
        done = subprocess.run(["unshare", "--net", "sh", "-c", probe], capture_output=True, check=False)
        if done.returncode:
            raise Unavailable(done.stderr.decode().strip())
        self._switch = _entering(self._namespace())
        _ip(self._switch, "link add switch type bridge", "link set switch up")
        return self

    def add_host(self):
        self._hosts += 1
        holder = self._namespace()
        host = Host(f"10.77.0.{self._hosts}", _entering(holder), f"port{self._hosts}")
        _ip(
            self._switch,
            f"link add {host.port} type veth peer name eth0 netns {holder}",
            f"link set {host.port} master switch up",
        )
        _ip(host.wrapper, "link set lo up", f"address add {host.address}/24 dev eth0", "link set eth0 up")
        return host

    def cut_off(self, host):
        """Packets vanish, and neither end is told."""
        _ip(self._switch, f"link set {host.port} down")

    def _namespace(self):
        """It has no name, and its holder ends with our pipe, so even a killed test leaves nothing."""
        command = ["unshare", "--net", "sh", "-c", "echo ready; exec cat"]
        holder = self.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert holder.stdout.readline() == b"ready\n"
        return holder.pid


def _entering(pid):
    return ("nsenter", f"--net=/proc/{pid}/ns/net")


def _ip(wrapper, *commands):
    subprocess.run([*wrapper, "ip", "-batch", "-"], input="\n".join(commands) + "\n", text=True, check=True)
