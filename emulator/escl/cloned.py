"""A cloned scanner: it sends `escl.capabilities`, and takes the settings that this lists."""

from collections.abc import Callable
from xml.etree.ElementTree import Element, tostring
from xml.sax.saxutils import escape

from emulator import placeholders
from emulator.escl import markup, offer, rules, words
from emulator.escl.offer import InputCaps, child_text, children, local_name, number, text_of
from emulator.rules import NOT_MODELLED
from firmware_sim.chassis import Chassis
from firmware_sim.findings import Finding, Refusal, Severity

# Settings, and the elements that list their values.
_LISTED_IN = {
    "Intent": ("Intent", "SupportedIntent"),
    "ColorSpace": ("ColorSpace",),
    "CcdChannel": ("CcdChannel",),
    "BinaryRendering": ("BinaryRendering",),
    "FeedDirection": ("FeedDirection", "FeedDirections"),
}
_OBEYED = {
    "Intent": words.INTENTS,
    "ColorSpace": ("sRGB",),
    "BinaryRendering": words.BINARY_RENDERINGS,
}
LEVELS = ("Brightness", "Contrast", "Threshold", "CompressionFactor")
# Those that only `settings` judges.
_BASIC = (
    *("Version", "ScanRegions", "InputSource", "ColorMode", "DocumentFormat", "DocumentFormatExt"),
    *("XResolution", "YResolution", "Duplex", "ContentType", "ContextID", "BlankPageDetection"),
    "BlankPageDetectionAndRemoval",
)


class Original:
    def __init__(self, chassis: Chassis) -> None:
        self._chassis = chassis
        self._profile = chassis.profile
        self._text = chassis.profile.escl.capabilities.strip()
        self._root = offer.parse_literally(self._text)
        self._caps = offer.input_caps(self._root)

    def capabilities(
        self, origin: str, bend: Callable[[Element], dict[str, str]]
    ) -> tuple[bytes, dict[str, str]]:
        """The body and the headers. The text stays as it is, unless `bend` changes its tree."""
        text = placeholders.fill(self._text, self._chassis, escape(origin, {'"': "&quot;"}))
        body, server = f"{text}\n".encode(), self._profile.escl.server
        headers = {"Server": server} if server else {}
        if self._chassis.faults:
            document = offer.parse_literally(text)
            before = tostring(document)
            headers |= bend(document)
            if tostring(document) != before:
                body = markup.render(document)
        return body, headers

    def screen(self, settings: Element) -> list[Finding]:
        """Refuse what this source does not list. Take out what it lists and our scanner lacks."""
        is_duplex = child_text(settings, "Duplex").lower() in ("true", "1")
        feeder = (offer.DUPLEX, offer.SIMPLEX) if is_duplex else (offer.SIMPLEX, offer.DUPLEX)
        wanted = {"Platen": (offer.PLATEN,), "Feeder": feeder, "": (offer.PLATEN, *feeder)}
        names = wanted.get(child_text(settings, "InputSource"), ())
        caps = next((self._caps[name] for name in names if name in self._caps), None)
        if caps is None:
            return []
        self._check_resolution(settings, caps)
        _check_region(settings, caps)
        self._check_format(settings, caps)
        findings = self._color_mode(settings, caps)
        for element in list(settings):
            if local_name(element) not in _BASIC and (finding := self._judge(element, caps)):
                findings.append(finding)
                settings.remove(element)
        return findings

    def _check_resolution(self, settings: Element, caps: InputCaps) -> None:
        across, along = number(settings, "XResolution"), number(settings, "YResolution")
        if across is None or along is None:
            return
        mode, source = child_text(settings, "ColorMode"), local_name(caps.element)
        if not caps.offers((across, along), mode):
            problem = f"the resolution is {across}x{along}, which {source} does not list"
            raise Refusal(rules.NOT_ADVERTISED(f"{problem} for {mode}" if mode else problem))
        scanner = words.scanner_of(self._profile)
        known = {dpi for each in scanner.sources for dpi in scanner.resolutions_of(each)}
        if caps.resolutions and (across != along or across not in known):
            raise _beyond_us(f"scan at {across}x{along} dpi")

    def _check_format(self, settings: Element, caps: InputCaps) -> None:
        asked = child_text(settings, "DocumentFormatExt") or child_text(settings, "DocumentFormat")
        _require("the format", asked, caps.formats)
        if asked in caps.formats and asked not in words.document_formats(self._profile):
            raise _beyond_us(f"write {asked}")

    def _color_mode(self, settings: Element, caps: InputCaps) -> list[Finding]:
        asked = child_text(settings, "ColorMode")
        _require("ColorMode", asked, caps.color_modes)
        if asked not in caps.color_modes or asked in words.COLOR_MODES:
            return []
        ours = words.color_modes(words.scanner_of(self._profile))
        used = "RGB24" if "RGB24" in ours else next(iter(ours))
        for element in children(settings, "ColorMode"):
            element.text = used
        return [NOT_MODELLED(f"ColorMode {asked} is accepted, and gives {used}")]

    def _judge(self, element: Element, caps: InputCaps) -> Finding | None:
        """None for a setting that is left to our own reader."""
        name, value = local_name(element), text_of(element)
        if name in _LISTED_IN:
            listed = value in caps.listed(*_LISTED_IN[name])
            obeyed = value in _OBEYED.get(name, ())
        else:
            found = list(offer.below(self._root, f"{name}Support", name))
            listed = any(text_of(each) != "false" for each in found)
            obeyed = name in LEVELS
        if not listed:
            problem = f"the scanner offers no {name} {value[:80]}".rstrip()
            return rules.NOT_ADVERTISED(f"{problem}; ignored", severity=Severity.WARNING)
        if obeyed:
            return None
        return NOT_MODELLED(f"{name} {value[:80]}".rstrip() + " is accepted, and has no effect")


def _require(what: str, asked: str, offered: list[str]) -> None:
    if asked and offered and asked not in offered:
        problem = f"{what} is {asked[:80]!r}; this source offers {', '.join(offered)}"
        raise Refusal(rules.NOT_ADVERTISED(problem))


def _check_region(settings: Element, caps: InputCaps) -> None:
    """The engine has one feeder, where the original's may take shorter sheets in duplex."""
    for region in offer.below(settings, "ScanRegion"):
        for offset, size in (("XOffset", "Width"), ("YOffset", "Height")):
            end = (number(region, offset) or 0) + (number(region, size) or 0)
            most = number(caps.element, f"Max{size}")
            if most and end > most + words.ROUNDING_UNITS:
                problem = f"{offset} and {size} add up to {end}; Max{size} is {most}"
                raise Refusal(rules.REGION_OUTSIDE(f"{problem} in {local_name(caps.element)}"))


def _beyond_us(deed: str) -> Refusal:
    problem = f"the original offers to {deed}, but Inkless cannot; the job is refused"
    return Refusal(NOT_MODELLED(problem, severity=Severity.WARNING))
