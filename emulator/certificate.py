"""A device's TLS identity: the user's certificate, or one made on first use and then kept."""

import logging
import socket
import ssl
import tempfile
import threading
import warnings
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

from emulator.state import write_atomically
from firmware_sim.clock import Clock
from firmware_sim.credentials import make_credentials
from firmware_sim.errors import InklessError
from firmware_sim.text import decode_text

log = logging.getLogger("inkless")

MAX_PEM_BYTES = 2**20
VALID_DAYS = 3650


def read_credentials(certificate: Path, key: Path | None) -> bytes:
    """The user's key and certificate chain as one PEM text. The key may be in either file."""
    parts = []
    for path in dict.fromkeys([key or certificate, certificate]):
        try:
            with path.open("rb") as file:
                data = file.read(MAX_PEM_BYTES + 1)
        except OSError as error:
            raise InklessError(f"{path}: {error.strerror}") from None
        if len(data) > MAX_PEM_BYTES:
            raise InklessError(f"{path}: a PEM file has at most {MAX_PEM_BYTES >> 20} MiB")
        if b"-----BEGIN" not in data.replace(b"\0", b""):
            raise InklessError(f"{path}: not PEM; convert a DER or PKCS #12 file with openssl")
        parts.append(decode_text(data, str(path)))
    pem = "\n".join(parts)
    if "PRIVATE KEY-----" not in pem:
        raise InklessError(f"{key or certificate}: no private key; name its file with --key")
    if "ENCRYPTED" in pem:
        raise InklessError(f"{key or certificate}: the private key has a password; remove it")
    return pem.encode()


def server_context(pem_file: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem_file)
    # With TLS 1.3 session tickets, libcups reconnects endlessly when it has a time-out.
    context.num_tickets = 0
    return context


class Certificate:
    """`pem` and `context` may be slow the first time, so call them from a thread."""

    def __init__(
        self, folder: Path, hosts: Iterable[str], clock: Clock, own: bytes | None = None
    ) -> None:
        """The first of `hosts` is the common name. `own` is the user's key and certificate."""
        self.hosts = list(hosts)
        self._path = folder / ("own-credentials.pem" if own else "credentials.pem")
        self._clock = clock
        self._lock = threading.RLock()
        self.cached_context: ssl.SSLContext | None = None
        self._unstored = b""
        self._stand_ins: dict[str, ssl.SSLContext] = {}
        if own:
            write_atomically(self._path, own, mode=0o600)
            try:
                self.cached_context = server_context(self._path)
            except ssl.SSLError as error:
                cause = (error.reason or "no certificate found").lower().replace("_", " ")
                raise InklessError(f"--certificate cannot be used: {cause}") from None

    def pem(self) -> bytes:
        """The private key, then the certificate."""
        with self._lock:
            self.context()
            return self._unstored or self._path.read_bytes()

    def context(self) -> ssl.SSLContext:
        with self._lock:
            if self.cached_context is None:
                try:
                    self.cached_context = server_context(self._path)
                except OSError:  # Not made yet, or damaged.
                    # Dated back, for clients whose clock is behind.
                    self.cached_context = self._keep(self._make(timedelta(days=1), VALID_DAYS))
            return self.cached_context

    def stand_in(self, name: str, age: timedelta, days: int) -> ssl.SSLContext:
        """Another certificate for the same names, good for `days` from `age` ago."""
        with self._lock:
            if name not in self._stand_ins:
                path = self._path.with_name(f"{name}.pem")
                write_atomically(path, self._make(age, days), mode=0o600)
                self._stand_ins[name] = server_context(path)
                path.unlink()
            return self._stand_ins[name]

    def tls_1_0_context(self) -> ssl.SSLContext:
        """The device's own certificate, and no later version of TLS."""
        with self._lock:
            pem = self.pem()
            context = _unstored_context(pem) if self._unstored else server_context(self._path)
        # At a higher level OpenSSL allows none of that version's signatures.
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1
        return context

    def _make(self, age: timedelta, days: int) -> bytes:
        machine = socket.gethostname()
        local = f"{machine.partition('.')[0]}.local"
        hosts = [*self.hosts, "localhost", "127.0.0.1", "::1", machine, local]
        return make_credentials(hosts[0], hosts, self._clock.now() - age, days)

    def _keep(self, pem: bytes) -> ssl.SSLContext:
        try:
            write_atomically(self._path, pem, mode=0o600)
        except OSError as error:
            log.warning("the certificate will not outlast this run: %s", error.strerror)
            self._unstored = pem
            return _unstored_context(pem)
        return server_context(self._path)


def _unstored_context(pem: bytes) -> ssl.SSLContext:
    """OpenSSL takes a key only from a file."""
    with tempfile.TemporaryDirectory() as folder:
        write_atomically(path := Path(folder, "credentials.pem"), pem, mode=0o600)
        return server_context(path)
