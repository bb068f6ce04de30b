"""Taking out of a dump what belongs to one device in one place.

Addresses, the UUID and live state always go. Serial numbers, names and locations go unless they
are to be kept, also where they recur within other values.
"""

import ipaddress
import re
from collections.abc import Iterable
from urllib.parse import urlsplit
from xml.sax.saxutils import escape

from emulator.escl import offer, words
from emulator.ipp.dump import Dump, reworded, words_of
from emulator.ipp.exchange import PRINTER_PATH
from emulator.ipp.message import Attribute, Tag, Value
from emulator.ipp.notation import OURS
from emulator.placeholders import HOST, ORIGIN, SERIAL, UUID
from firmware_sim.device_id import parse_device_id

_ALWAYS_OURS = re.compile(
    r"printer-(state(-reasons|-message)?|is-accepting-jobs|up-time|current-time|uuid"
    r"|(state|config)-change-(date-)?time|(impressions|media-sheets|pages)-completed"
    r"|alert(-description)?|dns-sd-name|icons|more-info|strings-uri|supply-info-uri)"
    r"|queued-job-count|marker-message"
)
_READY = ("media-ready", "media-col-ready")
# Also by the look of the name, since vendors have attributes of their own.
_SERIALS = re.compile(r"(?i)serial(-?(number|no|num))?$")
_PRIVATE = re.compile(
    r"(?i)(location|ssid|host-?name|(mac|ip|ipv[46]|email)-?address(es)?|contact(-\w+)?|e-?mail"
    r"|asset-?(number|tag)|message-from-operator|charge-info|fax-modem-number|phone-?number"
    r"|organization|organizational-unit|user-name|owner|password|passphrase)$"
)
_SERIAL_FIELD = re.compile(
    r"(?i)(?<![a-z0-9])((?:SN|SER|SERN|PSE|S/N_?|SERIAL[ _-]?(?:NUMBER|NO\.?)?) ?[:=] ?)([^;,\s<]+)"
)
_URL = re.compile(r"""(?i)\b([a-z][a-z0-9+]{1,15}://)([^/?#\s"'<>;,]+)""")
_UUID = re.compile(r"(?i)\b[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\b")
_MAC = re.compile(r"(?i)(?<![\w:-])[0-9a-f]{2}(?::[0-9a-f]{2}){5}(?![\w:-])")
_LOCAL_NAME = re.compile(r"(?i)(?<![\w.-])[\w-]{1,63}\.local\b\.?")
# What makers and CUPS put after a model's name to tell two devices apart.
_SUFFIX = re.compile(r"(?i) ?[\[(](?=[\w:]*[\dx])[a-z]{0,3}[0-9a-fx:]{6,17}[\])]| @ \S+")
_HOME_DOMAINS = (".local", ".lan", ".home", ".internal", ".localdomain", ".arpa", ".box", ".corp")
_LEAST_SECRET_CHARS = 4


class Scrubber:
    """`changed` gathers the names of what held something private."""

    def __init__(
        self, printer: Dump, scanner: str, secrets: Iterable[str], *, keep_private: bool
    ) -> None:
        self.changed: dict[str, None] = {}
        self._keep = keep_private
        own = ("printer-uri-supported", "printer-more-info", "printer-icons")
        addresses = [uri for name in own for uri in printer.words(name)]
        addresses += [found[2] for found in _elements("AdminURI|IconURI").finditer(scanner)]
        hosts = {_host(found[2]) for uri in addresses if (found := _URL.search(uri))}
        self._hosts = (hosts | {secret.lower().rstrip(".") for secret in secrets}) - {""}
        models = [found[2] for found in _elements("MakeAndModel").finditer(scanner)]
        ids = parse_device_id(printer.word("printer-device-id"))
        models += [printer.word("printer-make-and-model"), ids.get("MFG", ""), ids.get("MDL", "")]
        self._model = _SUFFIX.sub("", " ".join(models)).lower()
        self._stand_ins = {
            word: stand_in
            for word, stand_in in self._private_words(printer, scanner, secrets).items()
            if len(word) >= _LEAST_SECRET_CHARS and not self.is_model_name(word)
        }
        # A host called "toner" or a location "Black" must not spoil what is said of supplies.
        telling = [word for word, serial in self._stand_ins.items() if serial or not word.isalpha()]
        self._anywhere, self._in_names = _any_of(telling), _any_of(list(self._stand_ins))

    def _private_words(self, printer: Dump, scanner: str, more: Iterable[str]) -> dict[str, str]:
        """Each in lower case, with what takes its place."""
        labels = [host.partition(".")[0] for host in self._hosts if not _is_number(host)]
        private = [*self._hosts, *labels, *more]
        serials = [found[2].strip() for found in _elements("SerialNumber").finditer(scanner)]
        serials += [found[2] for found in _SERIAL_FIELD.finditer(printer.word("printer-device-id"))]
        for name in (each.name for each in printer.attributes):
            if _SERIALS.search(name):
                serials += printer.words(name)
            elif _PRIVATE.search(name) and _is_prose(printer.values(name)):
                private += printer.words(name)
        if not self.is_model_name(name := printer.word("printer-name")):
            private.append(name)
        found = dict.fromkeys(private, "") | dict.fromkeys(serials, SERIAL)
        return {word.strip().lower(): stand_in for word, stand_in in found.items()}

    def is_model_name(self, name: str) -> bool:
        """Whether a name says no more than which model this is."""
        known = {*re.findall(r"[^\W_]+", self._model), "printer", "print", "ipp", "series"}
        return set(re.findall(r"[^\W_]+", name.lower())) <= known

    def attribute(self, attribute: Attribute) -> Attribute:
        name = attribute.name
        is_empty = name in _READY and attribute.tag < 0x20
        if _ALWAYS_OURS.fullmatch(name) or is_empty:
            return Attribute(name, [OURS])
        if name == "printer-uri-supported":
            return reworded(attribute, _printer_uri)
        public = self._public(attribute)
        scrubbed = public if self._keep else self._impersonal(public)
        if scrubbed != public:
            self.changed[name] = None
        return scrubbed

    def _public(self, attribute: Attribute) -> Attribute:
        if attribute.name.endswith("uuid"):
            return reworded(attribute, lambda _: f"urn:uuid:{UUID}")
        return reworded(attribute, self._own_addresses)

    def _impersonal(self, attribute: Attribute) -> Attribute:
        name = attribute.name
        if name == "printer-geo-location":
            return Attribute.of(name, Tag.UNKNOWN) if attribute.tag >= 0x20 else attribute
        if name == "printer-name" and not self.is_model_name(words_of(attribute.values[0]) or ""):
            return Attribute(name, [OURS])
        if name in ("printer-contact-col", "printer-xri-supported", "printer-service-contact-col"):
            return Attribute.of(name, Tag.UNKNOWN)
        if _SERIALS.search(name):
            return reworded(attribute, lambda serial: SERIAL if serial.strip() else serial)
        if _PRIVATE.search(name) and _is_prose(attribute.values):
            if attribute.tag == Tag.URI:
                return Attribute.of(name, Tag.UNKNOWN)
            return reworded(attribute, lambda words: "" if words.strip() else words)
        if name in ("printer-info", "printer-make-and-model"):
            return reworded(attribute, self._name)
        # A location such as "Main" or "Photo" is no reason to rename a tray.
        is_choice = name.endswith(("-supported", "-default", "-ready", "-database", "-tray"))
        if is_choice or attribute.tag == Tag.KEYWORD:
            return attribute
        return reworded(attribute, self.text)

    def text(self, words: str) -> str:
        if self._keep:
            return words
        words = _SERIAL_FIELD.sub(lambda found: found[1] + SERIAL, words)
        words = _MAC.sub("00:00:00:00:00:00", _UUID.sub(UUID, words))
        return self._without(self._anywhere, _LOCAL_NAME.sub("", words))

    def _name(self, words: str) -> str:
        """What lists of devices show, to which people and makers add what tells them apart."""
        plain = self._without(self._in_names, self.text(_SUFFIX.sub("", words)))
        return words if plain == words else re.sub(r" ?(\(\)|\[\])", "", plain).strip()

    def _without(self, secrets: re.Pattern[str], words: str) -> str:
        pieces = re.split(r"(\{(?:host|origin|serial|uuid)\})", words)
        pieces[::2] = (
            secrets.sub(lambda found: self._stand_ins.get(found[0].lower(), ""), piece)
            for piece in pieces[::2]
        )
        return "".join(pieces)

    def capabilities(self, document: str) -> str:
        """Only the text of elements and comments changes, so the markup stays the original's."""
        ours = {"UUID": UUID, "AdminURI": f"{ORIGIN}/", "IconURI": ORIGIN + words.ICON_PATH}

        def leaf(found: re.Match[str]) -> str:
            name, text = found[2], found[3]
            if not text.strip():
                return found[0]
            if name in ours:
                return found[1] + ours[name]
            public = scrubbed = self._own_addresses(text)
            if self._keep:
                pass
            elif _SERIALS.search(name):
                scrubbed = SERIAL
            elif _PRIVATE.search(name):
                scrubbed = ""
            elif not _is_scan_setting(name):
                scrubbed = self._name(public) if name == "MakeAndModel" else self.text(public)
            if scrubbed != public:
                self.changed[name] = None
            return found[1] + scrubbed

        def comment(found: re.Match[str]) -> str:
            return f"<!--{re.sub('-(?=-|$)', '- ', self.text(self._own_addresses(found[1])))}-->"

        document = re.sub(r"(?s)<!--(.*?)-->", comment, _without_cdata(document))
        return re.sub(r"(<(?:[\w.-]+:)?([\w.-]+)(?:\s[^<>]*)?(?<!/)>)([^<]*)", leaf, document)

    def _own_addresses(self, words: str) -> str:
        def ours(found: re.Match[str]) -> str:
            host = _host(found[2])
            at_home = "." not in host or host.endswith(_HOME_DOMAINS) or _is_number(host)
            return found[1] + (HOST if at_home or host in self._hosts else found[2])

        return _URL.sub(ours, words)


def _any_of(words: list[str]) -> re.Pattern[str]:
    either = "|".join(map(re.escape, sorted(words, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?i)(?<![^\W_])(?:{either})(?![^\W_])")


def _elements(names: str) -> re.Pattern[str]:
    return re.compile(rf"<((?:[\w.-]+:)?(?:{names}))(?:\s[^<>]*)?>(?:<!\[CDATA\[)?([^<\]]*)")


def _without_cdata(document: str) -> str:
    return re.sub(r"(?s)<!\[CDATA\[(.*?)\]\]>", lambda found: escape(found[1]), document)


def _is_scan_setting(name: str) -> bool:
    endings = ("Resolution", "Width", "Height", "Intent", "Mode", "Type", "Format", "FormatExt")
    return name.endswith(endings) or name in ("Min", "Max", "Normal", "Version", offer.ROOT)


def _is_prose(values: list[Value]) -> bool:
    return all(value.tag != Tag.KEYWORD for value in values)


def _printer_uri(uri: str) -> str:
    scheme = uri.partition("://")[0] if "://" in uri else "ipp"
    return f"{scheme}://{HOST}{PRINTER_PATH}"


def _host(authority: str) -> str:
    try:
        return (urlsplit(f"//{authority}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _is_number(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
