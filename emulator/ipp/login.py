"""HTTP Basic (RFC 7617) and Digest (RFC 7616) authentication against the profile's users."""

import base64
import hashlib
import hmac
import re
import secrets

from firmware_sim.clock import Clock
from firmware_sim.profile.ipp import IppProfile

REALM = "Inkless"
NONCE_LIFE_S = 300

_PARAMETER = re.compile(r'([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))')
_HASHES = {"MD5": "md5", "SHA-256": "sha256"}


class LoginError(Exception):
    """`problem` is empty where the client did nothing wrong: it sent no login, or an old nonce."""

    def __init__(self, problem: str = "", *, stale: bool = False) -> None:
        super().__init__(problem)
        self.problem = problem
        self.stale = stale


class Login:
    def __init__(self, profile: IppProfile, clock: Clock) -> None:
        self._profile = profile
        self._clock = clock
        self._key = secrets.token_bytes(16)

    def challenge(self, *, stale: bool = False) -> str:
        """The value of WWW-Authenticate."""
        if self._profile.authentication == "basic":
            return f'Basic realm="{REALM}", charset="UTF-8"'
        nonce = self._nonce(str(int(self._clock.monotonic())))
        return (
            f'Digest realm="{REALM}", nonce="{nonce}", qop="auth", '
            f"algorithm={self._profile.digest_algorithm}{', stale=true' if stale else ''}"
        )

    def user(self, authorization: str, method: str, target: str) -> str:
        """Raises `LoginError`."""
        scheme, _, credentials = authorization.strip().partition(" ")
        wanted = self._profile.authentication
        if not scheme:
            raise LoginError
        if scheme.lower() != wanted:
            raise LoginError(f"the scheme is {scheme[:20]!r}, not {wanted.title()}")
        if wanted == "basic":
            return self._basic(credentials.strip())
        fields = {
            name.lower(): re.sub(r"\\(.)", r"\1", quoted) or bare
            for name, quoted, bare in _PARAMETER.findall(credentials[:4096])
        }
        return self._digest(fields, method, target)

    def _basic(self, credentials: str) -> str:
        try:
            octets = base64.b64decode(credentials, validate=True)
        except ValueError:
            raise LoginError("the Basic credentials are not Base64") from None
        try:
            pair = octets.decode()
        except UnicodeDecodeError:
            pair = octets.decode("latin-1")
        name, _, password = pair.partition(":")
        return self._compare(name, password, self._password(name))

    def _digest(self, fields: dict[str, str], method: str, target: str) -> str:
        # Without qop it is the form of RFC 2069, which older CUPS sends.
        protection = ("nc", "cnonce", "qop") if "qop" in fields else ()
        for key in ("username", "nonce", "uri", "response", *protection):
            if key not in fields:
                raise LoginError(f"the Digest credentials have no {key}")
        algorithm = self._profile.digest_algorithm
        if (used := fields.get("algorithm", "MD5")).upper() != algorithm:
            raise LoginError(f"the Digest algorithm is {used[:20]!r}, not {algorithm}")
        if fields["uri"] != target:
            raise LoginError(f"the Digest uri is {fields['uri'][:200]!r}, not {target[:200]!r}")

        def digest(*parts: str) -> str:
            return hashlib.new(_HASHES[algorithm], _octets(":".join(parts))).hexdigest()

        name, nonce = fields["username"], fields["nonce"]
        expected = digest(
            digest(name, REALM, self._password(name)),
            nonce,
            *(fields[key] for key in protection),
            digest(method, target),
        )
        self._compare(name, fields["response"].lower(), expected)
        issued = nonce.partition("-")[0]
        # A nonce from before a restart is stale too: the password was right.
        if nonce != self._nonce(issued) or self._clock.monotonic() - int(issued) > NONCE_LIFE_S:
            raise LoginError(stale=True)
        return name

    def _password(self, name: str) -> str:
        if name not in self._profile.users:
            raise LoginError(f"there is no user {name[:80]!r}")
        return self._profile.users[name]

    def _compare(self, name: str, given: str, expected: str) -> str:
        if not hmac.compare_digest(_octets(given), _octets(expected)):
            raise LoginError(f"the password of {name!r} is wrong")
        return name

    def _nonce(self, issued: str) -> str:
        return f"{issued}-{hmac.new(self._key, _octets(issued), 'sha256').hexdigest()[:32]}"


def _octets(words: str) -> bytes:
    return words.encode(errors="surrogateescape")
