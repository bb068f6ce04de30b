"""The faults of HTTP, TLS, mDNS, the USB cable and the power.

`wire`, `outages` and `frontends/usb/unplug` carry them out.
"""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from firmware_sim.faults import Count, Fault

HttpProtocol = Literal["ipp", "escl", "twain"] | None  # A raw job has no request.
Seconds = Annotated[float, Meta(ge=0, le=3600, description="For how long.")]
SaysClose = Annotated[bool, Meta(description="Whether replies have `Connection: close`.")]


class ExchangeFault(Fault, frozen=True, kw_only=True):
    """It strikes a request of a print or scan client, and never the control API."""

    limits: ClassVar[tuple[str, ...]] = ("job", "operation", "protocol", "times", "probability")

    protocol: HttpProtocol = None


class HeadFault(ExchangeFault, frozen=True, kw_only=True):
    """It strikes before the body has come, and so before the operation is known."""

    limits: ClassVar[tuple[str, ...]] = ("protocol", "times", "probability")


class Delay(ExchangeFault, frozen=True, kw_only=True, tag="delay"):
    """The device waits before it acts on a request."""

    seconds: Seconds = 2


class Hang(ExchangeFault, frozen=True, kw_only=True, tag="hang"):
    """The device keeps the connection open and does nothing, until the fault is removed."""


class Throttle(ExchangeFault, frozen=True, kw_only=True, tag="throttle"):
    """Bodies travel slowly, in both directions."""

    bytes_per_s: Annotated[int, Meta(ge=1, description="The rate.")] = 10_000


class ConnectionReset(ExchangeFault, frozen=True, kw_only=True, tag="connection-reset"):
    """The connection is reset within a body, or at its end if it is shorter."""

    after_bytes: Annotated[int, Meta(ge=0, description="How much of the body gets through.")] = 0
    during: Annotated[Literal["request", "reply"], Meta(description="Whose body.")] = "request"


class LostReply(ExchangeFault, frozen=True, kw_only=True, tag="lost-reply"):
    """The request takes effect, and then the connection closes with no reply."""


class TruncatedBody(ExchangeFault, frozen=True, kw_only=True, tag="truncated-body"):
    """The connection closes in good order before the reply's body is whole."""

    after_bytes: Annotated[
        Annotated[int, Meta(ge=0)] | None,
        Meta(description="How much gets through. Default: half of the first piece sent."),
    ] = None


class Http503(ExchangeFault, frozen=True, kw_only=True, tag="http-503"):
    """The device answers 503 Service Unavailable, and the request has no effect."""

    retry_after_s: Annotated[
        Annotated[int, Meta(ge=0)] | None, Meta(description="A Retry-After header to send.")
    ] = None


class HttpStatus(ExchangeFault, frozen=True, kw_only=True, tag="http-status"):
    """The device answers with an HTTP error, and the request has no effect."""

    status: Annotated[int, Meta(ge=400, le=599, description="The status code.")] = 500


class NoContinue(HeadFault, frozen=True, kw_only=True, tag="no-continue"):
    """`Expect: 100-continue` gets no `100 Continue`. The body is taken if it comes anyway."""


class LateContinue(HeadFault, frozen=True, kw_only=True, tag="late-continue"):
    """`100 Continue` comes late, when most clients have stopped waiting for it."""

    seconds: Seconds = 2


class Http417(HeadFault, frozen=True, kw_only=True, tag="http-417"):
    """A request with an `Expect` header gets 417 Expectation Failed."""


class Http10(HeadFault, frozen=True, kw_only=True, tag="http-1.0"):
    """The device answers as HTTP/1.0: no chunks, no `100 Continue`, and it closes after a reply."""

    says_close: SaysClose = False


class CertificateFault(Fault, frozen=True, kw_only=True):
    """It strikes a TLS handshake, a handshake for the control API included."""

    limits: ClassVar[tuple[str, ...]] = ("times", "probability")


class ExpiredCertificate(CertificateFault, frozen=True, kw_only=True, tag="expired-certificate"):
    """TLS shows a certificate that ran out yesterday."""


class ChangedCertificate(CertificateFault, frozen=True, kw_only=True, tag="changed-certificate"):
    """TLS shows a new key and certificate for the same names, as after a factory reset."""


class MdnsVanish(Fault, frozen=True, kw_only=True, tag="mdns-vanish"):
    """The device leaves mDNS until the fault is removed. Its port goes on answering."""

    limits: ClassVar[tuple[str, ...]] = ()

    goodbye: Annotated[
        bool, Meta(description="Whether it says so. If not, browsers list it until the TTL ends.")
    ] = False


class Unplug(Fault, frozen=True, kw_only=True, tag="unplug"):
    """The USB cable is pulled. Jobs that still need the host are aborted."""

    limits: ClassVar[tuple[str, ...]] = ("times",)

    after_bytes: Annotated[
        int, Meta(ge=0, description="How much bulk data passes first, both ways together.")
    ] = 0
    seconds: Annotated[
        Annotated[float, Meta(ge=0, le=3600)] | None,
        Meta(description="For how long it is out. Default: until the fault is removed."),
    ] = None
    times: Count | None = 1


class PowerCycle(Fault, frozen=True, kw_only=True, tag="power-cycle"):
    """The power goes and returns: when armed, or at the job, sheet, operation or protocol named.

    Connections are reset, unfinished jobs abort, sessions and subscriptions are forgotten, the
    up-time starts again, and the device leaves mDNS and USB without a word. Paper, finished jobs
    and the control API stay.
    """

    seconds: Annotated[float, Meta(ge=0, le=3600, description="For how long it is off.")] = 1
    times: Count | None = 1

    def __post_init__(self) -> None:
        if self.at_sheet and self.operation:
            raise ValueError("give at_sheet or operation; no operation moves a sheet itself")
