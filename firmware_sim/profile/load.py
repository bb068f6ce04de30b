"""Finding a profile, and layering what it extends, its own file and `--set` into one."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from firmware_sim.errors import InklessError, suggest
from firmware_sim.profile.convert import convert, tidy
from firmware_sim.profile.model import PROFILE_FORMAT, Profile
from firmware_sim.profile.section import BadSetting, ProfileError
from firmware_sim.text import decode_text, has_stray_bytes

MAX_PROFILE_BYTES = 8 * 2**20


@dataclass(frozen=True)
class _Layer:
    source: str
    table: dict[str, Any]


def shipped_profiles() -> list[str]:
    names = (entry.name for entry in resources.files("profiles").iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def load_profile(
    profile: str | Path = "office-mfp",
    settings: Mapping[str, object] | Iterable[str] = (),
    *later: Mapping[str, object] | Iterable[str],
) -> Profile:
    """Read a shipped profile or a TOML file.

    `settings` override keys: `["printer.buffer=64 KiB"]` as `--set` takes them, or a mapping such
    as `{"printer.resolutions": [300]}`. Each of `later` overrides those before it.
    """
    overrides = (layer for group in (settings, *later) for layer in _setting_layers(group))
    return _layered([*_file_layers(locate_profile(profile, Path()), ()), *overrides])


def profile_from_table(source: str, table: dict[str, Any], settings: Iterable[str] = ()) -> Profile:
    """As `load_profile`, for what a file would hold. `source` stands for the file in errors."""
    return _layered([_layer(source, table), *_setting_layers(settings)])


def _layered(layers: list[_Layer]) -> Profile:
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _merge(merged, layer.table)
    # `printer = false` takes away a half that the parent has.
    for half in ("printer", "scanner"):
        if merged.get(half) is False:
            del merged[half]
    try:
        loaded = convert(merged, Profile)
        loaded.check()
    except BadSetting as error:
        raise ProfileError(f"{_blame(layers, error.key)}: {error}") from None
    return loaded


def locate_profile(profile: str | Path, beside: Path) -> Path:
    """The file of a shipped name, or of a path that starts from the folder `beside`."""
    shipped = shipped_profiles()
    if isinstance(profile, str) and profile.lower() in shipped:
        return Path(str(resources.files("profiles") / f"{profile.lower()}.toml"))
    path = beside / profile
    if path.suffix or path.exists() or len(Path(profile).parts) > 1:
        return path
    raise ProfileError(
        f"no profile or file is named {str(profile)!r}; {suggest(path.name, shipped)}"
    )


def _file_layers(path: Path, children: tuple[Path, ...]) -> Iterator[_Layer]:
    table = read_toml(path, PROFILE_FORMAT)
    parent = table.pop(next((key for key in table if key.lower() == "extends"), ""), None)
    if parent is not None:
        if not isinstance(parent, str):
            raise ProfileError(f'{path}: extends: name one profile, as in extends = "office-mfp"')
        try:
            parent_path = locate_profile(parent, path.parent)
        except ProfileError as error:
            raise ProfileError(f"{path}: extends: {error}") from None
        children = (*children, path.resolve())
        if parent_path.resolve() in children:
            raise ProfileError(f"{path}: extends: {parent!r} leads back to this file")
        yield from _file_layers(parent_path, children)
    yield _layer(str(path), table)


def read_toml(path: Path, known_format: int) -> dict[str, Any]:
    """A file of ours, however it was saved."""
    table = _read(path)
    _check_format(path, table, known_format)
    return table


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_PROFILE_BYTES + 1)
    except OSError as error:
        raise ProfileError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_PROFILE_BYTES:
        raise ProfileError(f"{path}: the file may have at most {MAX_PROFILE_BYTES >> 20} MiB")
    try:
        return tomllib.loads(decode_text(data, str(path)))
    except InklessError as error:
        raise ProfileError(str(error)) from None
    except (ValueError, RecursionError) as error:
        raise ProfileError(f"{path}: not valid TOML: {error}") from None


def _check_format(path: Path, table: dict[str, Any], known: int) -> None:
    """Before anything else: the keys of a later format would be called typing mistakes."""
    version = next((table[key] for key in table if key.lower() == "format"), known)
    if version != known:
        later = isinstance(version, int) and version > known
        raise ProfileError(
            f"{path}: format: this Inkless reads format {known}, not {version!r}"
            + ("; upgrade Inkless" if later else "")
        )


def _setting_layers(settings: Mapping[str, object] | Iterable[str]) -> Iterator[_Layer]:
    typed = isinstance(settings, Mapping)
    for key, value in settings.items() if isinstance(settings, Mapping) else map(_split, settings):
        table: Any = value
        for part in reversed(key.split(".")):
            table = {part.strip(): table}
        yield _layer("settings" if typed else "--set", table, from_text=not typed)


def _split(setting: str) -> tuple[str, object]:
    key, equals, value = setting.partition("=")
    if not equals:
        raise ProfileError(f"--set {setting}: write KEY=VALUE, such as printer.sheet_back=flipped")
    if has_stray_bytes(setting):
        raise ProfileError(f"--set {key}: this is not text in the system's encoding")
    return key, value.strip()


def _layer(source: str, table: dict[str, Any], *, from_text: bool = False) -> _Layer:
    try:
        return _Layer(source, tidy(table, Profile, from_text=from_text))
    except BadSetting as error:
        raise ProfileError(f"{source}: {error}") from None


def _merge(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; lists and all else replace."""
    merged = dict(parent)
    for key, value in child.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merge(merged[key], value) if both_tables else value
    return merged


def _blame(layers: list[_Layer], key: str) -> str:
    """The source that has the last word on a key, or else on the nearest table around it."""
    parts = key.partition("[")[0].split(".")

    def depth(layer: _Layer) -> int:
        table: Any = layer.table
        for found, part in enumerate(parts):
            if not isinstance(table, dict) or part not in table:
                return found
            table = table[part]
        return len(parts)

    return max(reversed(layers), key=depth).source
