"""Addresses and keys. Every address is explicit, since Dask's default listens everywhere."""

import ipaddress
import os
import socket
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil
from distributed import Security
from distributed.utils import get_ip, get_ip_interface

from ttswe.errors import InputError

LOOPBACK = "127.0.0.1"


def interface_address(interface: str, key: str) -> str:
    try:
        return get_ip_interface(interface)
    except ValueError:
        raise InputError(
            f"{key}: {socket.gethostname()} has no IPv4 interface {interface!r}. "
            f"Choose from {', '.join(psutil.net_if_addrs())}"
        ) from None


def address_facing(nodes: Sequence[str]) -> str:
    """This machine's address on the network of `nodes`, from its routing table."""
    addresses = []
    for node in nodes:
        with suppress(socket.gaierror):  # a node that is powered down may have no address
            addresses.append(get_ip(socket.gethostbyname(node)))
    if not addresses:
        raise InputError(
            "scheduler_interface: is needed here, because no compute node's address is known. "
            f"Choose from {', '.join(psutil.net_if_addrs())}"
        )
    # Loopback serves only if this machine is the whole cluster.
    return min(addresses, key=lambda address: ipaddress.ip_address(address).is_loopback)


def free_port(host: str, ports: range | None) -> int:
    """The first of `ports` that nothing listens on. With none, 0, which lets the system choose."""
    if ports is None:
        return 0
    for port in ports:
        with suppress(OSError), socket.create_server((host, port)):
            return port
    raise InputError(
        f"scheduler_ports: no port from {ports[0]} to {ports[-1]} is free on {host}. "
        "Give a wider range"
    )


def write_key(path: Path) -> None:
    """Write a new key with its self-signed certificate, readable by the owner alone."""
    made = Security.temporary()
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(made.tls_client_key + made.tls_client_cert)


def security(key_file: Path) -> Security:
    """TLS in which both ends must hold the key."""
    files = {
        f"tls_{role}_{part}": str(key_file)
        for role in ("client", "scheduler", "worker")
        for part in ("key", "cert")
    }
    return Security(require_encryption=True, tls_ca_file=str(key_file), **files)
