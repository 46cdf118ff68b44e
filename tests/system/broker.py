"""A real mosquitto on a free port of loopback, and a client of it for tests."""

import getpass
import json
import shutil
import socket
import subprocess
import time

import paho.mqtt.client as paho

PATIENCE = 60


def eventually(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Broker:
    """Runs within a with block. `settings` are further lines for mosquitto.conf, where a second
    `listener` may begin; the test's own client always has the plain one at `address`."""

    def __init__(self, folder, settings=""):
        self.folder = folder / "broker"
        self.folder.mkdir()
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.log = self.folder / "log"
        self.messages = []  # all that `subscribe` has brought, as (topic, text, retained)
        self.process = self._client = None
        self._filters = []
        (self.folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nmax_queued_messages 0\n"
            f"persistence true\npersistence_location {self.folder}/\nset_tcp_nodelay true\n"
            "log_type error\nlog_type warning\nlog_type notice\nlog_type subscribe\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{settings}\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Returns once it takes messages. It knows what it knew at its last `stop`."""
        with open(self.log, "w") as log:
            self.process = subprocess.Popen(
                [shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c",
                 self.folder / "mosquitto.conf"], stderr=log)
        self._client = paho.Client()
        self._client.max_inflight_messages_set(0)
        self._client.on_message = lambda _client, _data, message: self.messages.append(
            (message.topic, message.payload.decode(errors="replace"), bool(message.retain)))
        eventually(self._connects)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        eventually(self._client.is_connected)
        for topic in self._filters:
            self._client.subscribe(topic, 1)

    def _connects(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            return self._client.connect("127.0.0.1", self.port) == 0
        except ConnectionRefusedError:
            return False

    def _end(self, how):
        if self._client:
            self._client.disconnect()
            self._client.loop_stop()
            self._client = None
        how()
        self.process.wait(PATIENCE)

    def stop(self):
        """Ends it in order, so that it saves its sessions and their messages."""
        self._end(self.process.terminate)

    def kill(self):
        """Ends it at once, so that it loses all since its last `stop`."""
        self._end(self.process.kill)

    def publish(self, topic, *payloads, retain=False):
        """Each payload is text, bytes or a value for JSON. Returns once the broker has them all."""
        for first in range(0, len(payloads), 1000):
            sent = [self._client.publish(
                topic, payload if isinstance(payload, (str, bytes)) else json.dumps(payload), 1,
                retain) for payload in payloads[first:first + 1000]]
            eventually(sent[-1].is_published)

    def subscribe(self, topic):
        """Adds the filter's messages to `messages`, after each restart too."""
        self._filters.append(topic)
        before = self.subscriptions(topic)
        self._client.subscribe(topic, 1)
        self.await_subscription(topic, before + 1)

    def subscriptions(self, topic):
        """How often anyone has subscribed to it since the broker's last start."""
        return self.log.read_text().count(f" {topic}\n")

    def await_subscription(self, topic, count=1):
        eventually(lambda: self.subscriptions(topic) >= count)

    def received(self, topic):
        """The topic's payloads so far, parsed where they are JSON objects."""
        return [json.loads(text) if text.startswith("{") else text
                for name, text, _ in list(self.messages) if name == topic]
