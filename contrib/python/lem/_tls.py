"""Whom the client trusts, and what it shows. The rules are those of common/tls in lem itself."""

import logging
import os
import re
import ssl
from pathlib import Path

from ._wire import Error

log = logging.getLogger("lem")

# OpenSSL's numbers, for which `ssl` has no names.
NO_CHECK_TIME = 0x200000
UNABLE_TO_GET_CRL, CRL_SIGNATURE_FAILURE, CERT_REVOKED = 3, 8, 23


class Credentials:
    """A revocation list that is damaged, foreign or gone does not replace the one read before. Only
    a handshake shows that one is foreign, so the older ones are kept until there has been one."""

    def __init__(self, folder: Path, role: str, name: str) -> None:
        stem = re.sub(rb"^[._-]|[^A-Za-z0-9._\x80-\xff-]", lambda byte: b"%%%02X" % byte[0][0],
                      name.encode())
        self._role = role
        self._own = folder / role / os.fsdecode(stem)
        self._authority = folder / "authority.crt"
        self._list = folder / "revoked.crl"
        self._listed: bytes | None = None  # what that file held last
        self._contexts: list[ssl.SSLContext] = []  # for each list, the newest last

    def context(self) -> ssl.SSLContext:
        """With the folder as it is now, so that a renewal or a revocation needs no restart."""
        try:
            self._refresh_list()
            self._contexts[-1].load_cert_chain(f"{self._own}.crt", f"{self._own}.key")
        except OSError as error:
            raise Error(f"cannot use {self._own}.crt with its key and {self._authority}: "
                        f"{error.strerror}; lem enrol --role {self._role} issues them") from error
        return self._contexts[-1]

    def note_handshake(self, verdict: int) -> bool:
        """Takes OpenSSL's verdict on the daemon. True if the list was at fault, and is given up."""
        if verdict in (0, CERT_REVOKED):
            del self._contexts[:-1]
        if verdict not in (UNABLE_TO_GET_CRL, CRL_SIGNATURE_FAILURE):
            return False
        self._contexts.pop()
        self._pass_over(f"{self._list} is no revocation list of this authority")
        return True

    def _new_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        # A client's clock may be years off, as on a board that has just been switched on.
        context.verify_flags |= NO_CHECK_TIME
        context.load_verify_locations(self._authority)
        return context

    def _refresh_list(self) -> None:
        try:
            listed = self._list.read_bytes()
        except FileNotFoundError:
            self._contexts = self._contexts or [self._new_context()]
            return
        except OSError as error:
            return self._pass_over(f"cannot read {self._list}: {error.strerror}")
        if listed == self._listed and self._contexts:
            return
        self._listed = listed
        context = self._new_context()
        trusted = context.cert_store_stats()
        try:
            context.load_verify_locations(self._list)
        except OSError:
            pass  # the count below shows it
        if context.cert_store_stats() != {**trusted, "crl": 1}:  # a certificate would be trusted
            return self._pass_over(f"{self._list} is no revocation list of this authority")
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
        self._contexts.append(context)

    def _pass_over(self, fault: str) -> None:
        if not self._contexts:
            raise Error(fault)
        log.warning("%s; going on with what was read before", fault)
