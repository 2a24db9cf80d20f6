"""Stands in for `python SCRIPT`: has the job server run the script, and ends as that does.

It is run as a file, by `python -I -S job_client.py SERVER SCRIPT`, and imports next to nothing, so it starts at once.
"""

import marshal
import os
import signal
import socket
import struct
import sys

EXIT_CODE = struct.Struct("i")
"""The server's answer. It is negative if a signal ended the job."""
_PEER = struct.Struct("iII")  # process, user and group


def address_of(server: str) -> str:
    """A socket in Linux's abstract namespace, which leaves no file behind when it is killed."""
    return "\0" + server


def is_own(connection: socket.socket) -> bool:
    """Whether the other end belongs to this user. Such a socket has no permissions, so both ends ask."""
    _, user, _ = _PEER.unpack(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER.size))
    return user == os.geteuid()


def main(server: str, script: str) -> None:
    """Run `script` in this folder and environment: by the server if it is there, and else in this process."""
    connection = socket.socket(socket.AF_UNIX)
    if connection.connect_ex(address_of(server)) != 0 or not is_own(connection):
        os.execv(sys.executable, [sys.executable, script])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the job too, which tidies up before it ends
    try:
        connection.sendall(marshal.dumps((script, os.getcwd(), dict(os.environ))))  # noqa: PTH109
        (code,) = EXIT_CODE.unpack(connection.recv(EXIT_CODE.size))
    except (OSError, struct.error):  # the server was stopped
        code = 1
    sys.exit(code if code >= 0 else 128 - code)  # as a shell tells a signal


if __name__ == "__main__":
    main(*sys.argv[1:])
