"""A conversation with the daemon that outlasts its connections."""

import logging
import random
import re
import socket
import ssl
import time
from pathlib import Path
from typing import Protocol

from ._tls import Credentials
from ._wire import VERSION, ClientMessage, DaemonMessage, Error, Message, frame, read_frame

log = logging.getLogger("lem")

HANDSHAKE_SECONDS = 20
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.1, 10.0
SILENT_HEARTBEATS = 4


class Listener(Protocol):
    def hello(self) -> dict[str, object]:
        """That it has seen an event of."""

    def take_welcome(self, welcome: Message) -> None: ...

    def take_event(self, event: Message) -> None: ...

    def take_ack(self, ack: Message) -> None: ...


def _parse_address(address: str) -> tuple[str, int]:
    parts = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):(\d{1,5})", address)
    if not parts or int(parts[3]) > 65535:
        raise Error(f"an address is HOST:PORT, not '{address}'")
    return parts[1] or parts[2], int(parts[3])


def _is_refusal(cause: BaseException | None) -> bool:
    """Whether one side has not accepted the other's certificate."""
    return isinstance(cause, ssl.SSLCertVerificationError) or (
        isinstance(cause, ssl.SSLError) and "ALERT" in str(cause.reason)
        and "INTERNAL" not in str(cause.reason))


class _Lost(Exception):
    """The connection's own failure, as against an OSError in the user's callback."""


class Link:
    def __init__(self, address: str, credentials: Path, role: str, name: str) -> None:
        self._address = address
        self._host, self._port = _parse_address(address)
        self._credentials = Credentials(credentials, role, name)
        self._outbox = bytearray()
        self._failures = 0  # since the last Welcome
        self._was_welcomed = False

    def send(self, **body: Message) -> None:
        """Goes out once the message in hand is dealt with, unless the connection is lost first."""
        self._outbox += frame(ClientMessage(**body))

    def run(self, listener: Listener) -> None:
        """Returns when the market's run is over."""
        jitter = random.Random()  # the user may have seeded the module's own
        while True:
            try:
                return self._converse(listener)
            except _Lost as lost:
                cause = lost.__cause__
                # What has worked before may work again: a portal or a proxy can answer for a while.
                if _is_refusal(cause) and not self._was_welcomed:
                    raise Error(f"no TLS with {self._address}: {cause}") from cause
                log.log(logging.DEBUG if self._failures else logging.WARNING,
                        "%s: %s; trying again", self._address, cause)
            longest = min(FIRST_RETRY_SECONDS * 2**min(self._failures, 10), LONGEST_RETRY_SECONDS)
            self._failures += 1
            time.sleep(jitter.uniform(longest / 2, longest))

    def _connect(self) -> ssl.SSLSocket:
        context = self._credentials.context()
        try:
            with socket.create_connection((self._host, self._port), HANDSHAKE_SECONDS) as plain:
                plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection = context.wrap_socket(plain, server_hostname=self._host)
        except OSError as error:
            if isinstance(error, ssl.SSLCertVerificationError) and (
                    self._credentials.note_handshake(error.verify_code)):
                return self._connect()
            raise _Lost from error
        self._credentials.note_handshake(0)
        return connection

    def _converse(self, listener: Listener) -> None:
        with self._connect() as connection, connection.makefile("rb") as stream:
            self._outbox.clear()
            self.send(hello={"version": VERSION, **listener.hello()})
            while True:
                try:
                    connection.sendall(self._outbox)
                except (ConnectionError, ssl.SSLEOFError):
                    pass  # its last words, such as End, may still be there to read
                except OSError as error:
                    raise _Lost from error
                self._outbox.clear()
                try:
                    message = DaemonMessage.FromString(read_frame(stream))
                except (OSError, EOFError) as error:
                    raise _Lost from error
                if message.HasField("welcome"):
                    connection.settimeout(
                        SILENT_HEARTBEATS * message.welcome.heartbeat_ms / 1000 or None)
                if message.event.HasField("end"):
                    return
                self._take(message, listener)

    def _take(self, message: Message, listener: Listener) -> None:
        match message.WhichOneof("body"):
            case "welcome":
                log.info("connected to %s", self._address)
                self._failures, self._was_welcomed = 0, True
                listener.take_welcome(message.welcome)
            case "event":
                listener.take_event(message.event)
            case "ack":
                listener.take_ack(message.ack)
            case "heartbeat":
                self.send(heartbeat={})
            case "refusal":
                raise Error(f"refused by the daemon: {message.refusal.reason}")
