"""A bare client of the wire protocol, for tests that must say exactly what they like."""

import importlib
import socket
import ssl
import struct
import urllib.parse
import subprocess
import sys
import tempfile

from programs import ROOT


def load_messages():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["protoc", f"-I{ROOT / 'proto'}", f"--python_out={folder}", "lem.proto"],
                       check=True)
        sys.path.insert(0, folder)
        try:
            return importlib.import_module("lem_pb2")
        finally:
            sys.path.remove(folder)


pb = load_messages()


class Peer:
    held = None  # the tick that waits for its Done

    def __init__(self, address, credentials, name, role="participant", tcp=None):
        context = ssl.create_default_context(cafile=credentials / "authority.crt")
        if name:
            stem = credentials / role / urllib.parse.quote(name, safe="")
            context.load_cert_chain(f"{stem}.crt", f"{stem}.key")
        host, port = address.split(":")
        self.socket = context.wrap_socket(
            tcp or socket.create_connection((host, int(port)), timeout=60), server_hostname=host)
        self.stream = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stream.close()
        self.socket.close()

    def send_frame(self, body):
        self.socket.sendall(struct.pack(">I", len(body)) + body)

    def send(self, **body):
        self.send_frame(pb.ClientMessage(**body).SerializeToString())

    def receive(self):
        header = self.stream.read(4)
        assert header, "the daemon has closed the connection"
        return pb.DaemonMessage.FromString(self.stream.read(struct.unpack(">I", header)[0]))

    def expect(self, kind):
        """The next message or event of that kind."""
        while True:
            message = self.receive()
            if message.WhichOneof("body") == kind:
                return getattr(message, kind)
            if message.event.WhichOneof("body") == kind:
                return message.event

    def hello(self):
        self.send(hello={"version": 1})
        return self.expect("welcome")

    def command(self, **command):
        self.send(command=command)
        return self.expect("ack")

    def run_to(self, slot, tick=0):
        """In lockstep: lets ticks end until that one has begun, which then waits for this peer."""
        while True:
            if self.held:
                self.send(done={"slot": self.held.slot, "tick": self.held.tick})
            self.held = self.expect("tick_begins")
            if (self.held.slot, self.held.tick) >= (slot, tick):
                return

    def run_out(self):
        """In lockstep: lets ticks end until the run is over."""
        event = self.held
        while not (event and event.HasField("end")):
            if event and event.HasField("tick_begins"):
                self.send(done={"slot": event.slot, "tick": event.tick})
            event = self.receive().event
