"""Runs a strategy or a matcher on a market until the run is over."""

import argparse
import contextlib
import logging
import os
import sys
from pathlib import Path
from typing import Sequence

from ._desk import Desk
from ._devices import Devices
from ._link import Link
from ._seat import Seat
from ._wire import Error
from .matcher import Matcher
from .strategy import Strategy

DEFAULT_ADDRESS = "127.0.0.1:7420"
INTERRUPTED = 130


def run(program: Strategy | Matcher, scenario: str | os.PathLike[str], name: str, *,
        connect: str = DEFAULT_ADDRESS, credentials: str | os.PathLike[str] | None = None,
        sets: Sequence[str] = (), meter: str | None = None, schedule: str | None = None,
        agent: str | None = None, mqtt: str | None = None) -> None:
    """Connects, again whenever the connection is lost, and returns at the run's end. Raises `Error`
    if that cannot help, and whatever `program` raises. The arguments are those of `main`."""
    if isinstance(program, type):
        raise TypeError(f"give an instance, such as {program.__name__}(), not its class")
    folder = Path(credentials) if credentials else Path(scenario).parent / "credentials"
    if not isinstance(program, Strategy):
        link = Link(connect, folder, "matcher", name)
        return link.run(Desk(program, link))

    link = Link(connect, folder, "participant", name)
    if meter == "-":
        raise Error("--meter takes a file or a named pipe here, not standard input")
    arguments = [word for assignment in sets for word in ("--set", assignment)]
    arguments += ["--meter", meter] if meter else []
    arguments += ["--mqtt", mqtt] if mqtt else []
    arguments += ["--schedule", schedule] if schedule else []
    arguments += ["--name", name, "--", os.fspath(scenario)]
    with contextlib.closing(Devices(agent, arguments)) as devices:
        devices.answer()
        link.run(Seat(program, link, devices, metered=bool(meter or mqtt), publishes=bool(mqtt)))


def main(program: Strategy | Matcher, arguments: Sequence[str] | None = None) -> None:
    """`run`, with the command line of lem-agent."""
    parser = argparse.ArgumentParser(
        description="Takes part in a lem market, until the run ends.",
        epilog="lem testbed prints the line that connects to it.")
    parser.add_argument("scenario", metavar="SCENARIO")
    parser.add_argument("--name", required=True, help="of the participant or the matcher")
    parser.add_argument("--connect", metavar="HOST:PORT", default=DEFAULT_ADDRESS,
                        help="the daemon (default: %(default)s)")
    parser.add_argument("--credentials", metavar="DIR",
                        help="the certificates (default: credentials/ beside the scenario)")
    parser.add_argument("--set", metavar="KEY=VALUE", dest="sets", action="append", default=[],
                        help="change a key of the scenario (repeatable)")
    parser.add_argument("--meter", metavar="FILE", help="take readings from a real meter's file")
    parser.add_argument("--mqtt", metavar="FILE", help="take them from a broker, and publish there")
    parser.add_argument("--schedule", metavar="FILE", help="with --meter: for the storage's plan")
    parser.add_argument("--agent", metavar="FILE", help="lem-agent, if it is not on the PATH")
    logging.basicConfig(format=f"{parser.prog.replace('%', '%%')}: %(message)s", level=logging.INFO)
    try:
        run(program, **vars(parser.parse_args(arguments)))
    except Error as error:
        sys.exit(f"{parser.prog}: error: {error}")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
