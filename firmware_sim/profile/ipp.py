"""The `[ipp]` table of a profile."""

import re
from typing import Annotated, Any, Literal

from msgspec import Meta

from firmware_sim.profile.section import BadSetting, Section

__all__ = ["IppProfile"]

_MAX_TEXT_OCTETS = 1023


class IppProfile(Section, frozen=True, kw_only=True):
    authentication: Annotated[
        Literal["none", "basic", "digest"],
        Meta(description="The login that every operation but Get-Printer-Attributes needs."),
    ] = "none"
    digest_algorithm: Annotated[
        Literal["MD5", "SHA-256"], Meta(description="The hash that a Digest challenge names.")
    ] = "MD5"
    users: Annotated[
        dict[str, str],
        Meta(description="Names and passwords, in plain text: use made-up ones."),
    ] = {}  # noqa: RUF012 - msgspec copies it
    operators: Annotated[
        tuple[str, ...],
        Meta(description="Users who may pause the printer and touch others' jobs. Empty: all."),
    ] = ()
    require_tls: Annotated[
        bool,
        Meta(description="Whether plain HTTP gets 426, except for Get-Printer-Attributes."),
    ] = False
    versions: Annotated[
        tuple[Literal["1.0", "1.1", "2.0"], ...],
        Meta(min_length=1, description="ipp-versions-supported. Another major one is refused."),
    ] = ("1.1", "2.0")
    compression: Annotated[
        tuple[Literal["deflate", "gzip"], ...],
        Meta(description="compression-supported, beside `none`. CUPS uses gzip if it is listed."),
    ] = ("deflate", "gzip")
    multiple_documents: Annotated[
        bool, Meta(description="Whether a job may have more than one document.")
    ] = True
    multiple_operation_time_out: Annotated[
        int, Meta(ge=1, le=86_400, description="Seconds that an open job waits for a document.")
    ] = 120
    multiple_operation_time_out_action: Annotated[
        Literal["abort-job", "process-job"], Meta(description="What then becomes of the job.")
    ] = "abort-job"
    organization: Annotated[str, Meta(description="printer-organization.")] = ""
    organizational_unit: Annotated[str, Meta(description="printer-organizational-unit.")] = ""
    geo_location: Annotated[
        str, Meta(description="Such as `geo:46.47,-80.99`. Empty: unknown.")
    ] = ""
    fill_in: Annotated[
        bool, Meta(description="Whether our own attributes follow, where `attributes` has none.")
    ] = False
    attributes: Annotated[
        dict[str, Any],
        Meta(description="A clone's answer to Get-Printer-Attributes. Empty: it is derived."),
    ] = {}  # noqa: RUF012 - msgspec copies it

    def check(self) -> None:
        if self.authentication != "none" and not self.users:
            raise BadSetting("ipp.users", 'a login needs a user, such as { alice = "secret" }')
        for name in self.users:
            if not name or ":" in name or not name.isprintable():
                raise BadSetting("ipp.users", f"HTTP cannot carry the user name {name!r}")
        for name in self.operators:
            if name not in self.users:
                raise BadSetting("ipp.operators", f"{name!r} is not in ipp.users")
        if self.geo_location and not re.fullmatch(r"geo:[-\d.,]+(;[\w=.-]+)*", self.geo_location):
            raise BadSetting("ipp.geo_location", 'write it like "geo:46.47,-80.99"')
        for key in ("organization", "organizational_unit", "geo_location"):
            if len(getattr(self, key).encode()) > _MAX_TEXT_OCTETS:
                raise BadSetting(f"ipp.{key}", f"it is over {_MAX_TEXT_OCTETS} bytes")
