"""Findings about eSCL clients. They cite the protocol's elements, not clauses of Mopria's text."""

from firmware_sim.findings import Rule, Severity

BAD_XML = Rule(
    "escl.bad-xml",
    Severity.ERROR,
    "eSCL: ScanSettings",
    "The body of POST ScanJobs is not a well-formed ScanSettings document without a DTD.",
    "Send one scan:ScanSettings element.",
)
TOO_LARGE = Rule(
    "escl.too-large",
    Severity.ERROR,
    "Inkless: limits",
    "The ScanSettings document is over the limit on size or nesting.",
    "Send only the settings.",
)
BAD_VALUE = Rule(
    "escl.bad-value",
    Severity.ERROR,
    "eSCL: ScanSettings",
    "An element does not hold the integer or Boolean that it should.",
    "Write integers in decimal digits, and Booleans as true or false.",
)
WRONG_NAMESPACE = Rule(
    "escl.wrong-namespace",
    Severity.WARNING,
    "eSCL: ScanSettings",
    "An element is in the wrong XML namespace. It was read all the same.",
    "Devices that match by namespace will overlook it.",
)
REPEATED_ELEMENT = Rule(
    "escl.repeated-element",
    Severity.WARNING,
    "eSCL: ScanSettings",
    "A setting is given twice, with different values. One of them was used.",
    "Send each setting once.",
)
VERSION_MISSING = Rule(
    "escl.version-missing",
    Severity.WARNING,
    "eSCL: ScanSettings",
    "The settings have no pwg:Version.",
    "Send the version of eSCL that the client speaks.",
)
NOT_ADVERTISED = Rule(
    "escl.not-advertised",
    Severity.ERROR,
    "eSCL: ScannerCapabilities",
    "A setting or a value is not among the capabilities. A source, mode, format or resolution is"
    " refused; anything else is a warning, and is ignored or brought into range.",
    "Choose from what GET ScannerCapabilities lists.",
)
DEPTH_CHANGED = Rule(
    "escl.depth-changed",
    Severity.NOTE,
    "eSCL: ScanSettings",
    "JPEG has only 8-bit samples, so a scan of 1 or 16 bits was sent with 8.",
    "Ask for PNG, PDF or PWG Raster to keep the depth.",
)
REGION_OUTSIDE = Rule(
    "escl.region-outside",
    Severity.ERROR,
    "eSCL: ScannerCapabilities",
    "The scan region reaches beyond the glass, or is smaller than the least size.",
    "Give lengths in 1/300 inch at every resolution, within the source's limits.",
)
JOB_ABANDONED = Rule(
    "escl.job-abandoned",
    Severity.WARNING,
    "eSCL: NextDocument",
    "The client stopped taking documents and did not cancel, so the scanner was blocked.",
    "Repeat NextDocument until it answers 404, or DELETE the job.",
)
JOB_NOT_DELETED = Rule(
    "escl.job-not-deleted",
    Severity.NOTE,
    "eSCL: ScanJobs",
    "The client never deleted its job.",
    "DELETE the job's URL when done with it.",
)
UNKNOWN_JOB = Rule(
    "escl.unknown-job",
    Severity.WARNING,
    "eSCL: ScanJobs",
    "A request names a job that the scanner does not have.",
    "Use the path of the Location header that POST ScanJobs returned.",
)
PARALLEL_TRANSFER = Rule(
    "escl.parallel-transfer",
    Severity.WARNING,
    "eSCL: NextDocument",
    "NextDocument was asked while the job's previous document was still being sent.",
    "Read each document to its end first.",
)
