"""What a daemon is started with: the flags of `inkless serve` that hold for all its devices."""

from dataclasses import dataclass
from pathlib import Path

from emulator.store import KEEP_BYTES, KEEP_JOBS
from firmware_sim.chassis import Speed
from firmware_sim.faults import Fault

DEFAULT_PORT = 8631


@dataclass(frozen=True, kw_only=True)
class Options:
    """`credentials` is the user's key and certificate as PEM. An empty `token` is generated."""

    state: Path
    hosts: tuple[str, ...] = ("127.0.0.1",)
    port: int = DEFAULT_PORT
    identity: str = ""
    mdns: bool = True
    speed: Speed = Speed.INSTANT
    seed: int = 0
    strict: bool = False
    paper: tuple[Path, ...] = ()
    faults: tuple[Fault, ...] = ()
    token: str = ""
    credentials: bytes | None = None
    keep_jobs: int = KEEP_JOBS
    keep_bytes: int = KEEP_BYTES
    usbip_port: int | None = None
    usb_gadget: bool = False
    on_job: tuple[str, ...] = ()
