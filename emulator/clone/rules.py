"""Findings on a dump, and on a cloned profile that has been edited."""

from firmware_sim.findings import Rule, Severity

_CLONES = "Inkless: clones"
_AS_IT_IS = "The clone says the same, so a client can be tried against it."

CUT_OFF = Rule(
    "dump.cut-off",
    Severity.ERROR,
    _CLONES,
    "The dump ends too soon. As a warning: it may do so, and was cloned as far as it goes.",
    "Ask for the whole dump, as an attached file.",
)
MALFORMED = Rule(
    "dump.malformed",
    Severity.ERROR,
    _CLONES,
    "A part of the dump cannot be read. As a warning: that part was left out.",
    "Mend that place, or ask for the dump again.",
)
MISSING = Rule(
    "dump.missing",
    Severity.WARNING,
    "RFC 8011 §5.4, PWG 5102.4 §5",
    "The dump lacks an attribute or element that is required, or that another one calls for.",
    "The clone assumes the usual value; check it in the profile.",
)
URF_UNDESCRIBED = Rule(
    "dump.urf-undescribed",
    Severity.WARNING,
    _CLONES,
    "Apple Raster is listed without urf-supported, so a client cannot tell how to make it.",
    _AS_IT_IS,
)
BAD_VALUE = Rule(
    "dump.bad-value",
    Severity.WARNING,
    "RFC 8011 §5.1",
    "A value breaks its syntax, or is none of those that its attribute or element can have.",
    _AS_IT_IS,
)
INCONSISTENT = Rule(
    "dump.inconsistent",
    Severity.WARNING,
    _CLONES,
    "Two parts of the dump disagree, such as a default that is not supported.",
    _AS_IT_IS,
)
REPEATED = Rule(
    "dump.repeated",
    Severity.NOTE,
    _CLONES,
    "An attribute is there more than once. The engine follows the first, as CUPS does.",
    _AS_IT_IS,
)
ENGINE_DIFFERS = Rule(
    "clone.engine-differs",
    Severity.WARNING,
    _CLONES,
    "A key of the engine no longer agrees with what the clone advertises, so it misleads clients.",
    'Unless that is meant, change both. An attribute set to "(ours)" follows the engine.',
)
