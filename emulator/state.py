"""The state folder: its format version, its lock, and each device's lasting identity."""

import contextlib
import os
import sys
from pathlib import Path
from typing import IO
from uuid import UUID, uuid4

import msgspec

from firmware_sim.errors import InklessError

STATE_FORMAT = 1


class StateError(InklessError):
    """The state folder cannot be used."""


class _Marker(msgspec.Struct):
    format: int


class _Identity(msgspec.Struct):
    uuid: UUID


def default_state_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "inkless")
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/inkless"
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "inkless")


def write_atomically(path: Path, data: bytes, mode: int = 0o666) -> None:
    """A reader, or the next start after a kill, sees the old file or the new one, never a part."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
        partial.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise


class StateFolder:
    """Held by one daemon at a time. The system drops the lock when its holder dies."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = (path / "lock").open("ab")
        except OSError as error:
            raise StateError(
                f"cannot use {path} for state: {error.strerror}; choose another with --state"
            ) from None
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        if not _try_lock(self._lock):
            raise StateError(
                f"the state folder {self.path} is in use by another Inkless;"
                " stop that one, or choose another folder with --state"
            )
        marker = self.path / "state.json"
        try:
            if not marker.exists():
                write_atomically(marker, msgspec.json.encode(_Marker(STATE_FORMAT)))
            version = msgspec.json.decode(marker.read_bytes(), type=_Marker).format
        except (OSError, msgspec.DecodeError) as error:
            raise StateError(f"cannot use {marker}: {error}") from None
        if version != STATE_FORMAT:
            raise StateError(
                f"the state folder {self.path} has format {version}, and this Inkless reads"
                f" format {STATE_FORMAT}; upgrade Inkless, or choose another folder with --state"
            )

    def device_folder(self, key: str) -> Path:
        folder = self.path / "devices" / key
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def device_uuid(self, key: str) -> UUID:
        """Made once and kept, because clients know a device by it."""
        path = self.device_folder(key) / "device.json"
        if not path.exists():
            write_atomically(path, msgspec.json.encode(_Identity(uuid4())))
        try:
            return msgspec.json.decode(path.read_bytes(), type=_Identity).uuid
        except msgspec.DecodeError as error:
            raise StateError(f"{path} is damaged ({error}); delete it to get a new UUID") from None

    def close(self) -> None:
        self._lock.close()


def _try_lock(file: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
