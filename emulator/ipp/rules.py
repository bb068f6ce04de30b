"""Findings about a client's IPP requests. Those about its documents are the printer's."""

from firmware_sim.findings import Rule, Severity

ERROR, WARNING, NOTE = Severity.ERROR, Severity.WARNING, Severity.NOTE

# The message and its transport

CONTENT_TYPE = Rule(
    "ipp.content-type",
    ERROR,
    "RFC 8010 §4",
    "The POST is not marked as a plain IPP message.",
    "Send Content-Type: application/ipp with no Content-Encoding. To compress, compress only the"
    " document and name the method in the `compression` attribute.",
)
MALFORMED = Rule(
    "ipp.malformed",
    ERROR,
    "RFC 8010 §3",
    "The request cannot be decoded.",
    "Check the lengths and tags just before that offset.",
)
INTERRUPTED = Rule(
    "ipp.interrupted",
    ERROR,
    "RFC 8010 §4",
    "The HTTP body broke off, or stalled for longer than multiple-operation-time-out.",
    "Send as many bytes as Content-Length says, or end with the last chunk. To give up a job,"
    " send Cancel-Job first.",
)
TOO_LARGE = Rule(
    "ipp.too-large",
    ERROR,
    "Inkless: limits",
    "The request is over one of the limits on size, count or nesting.",
    "Send less.",
)
TOO_MANY = Rule(
    "ipp.too-many",
    WARNING,
    "Inkless: limits",
    "The printer already has as many unfinished jobs, documents or subscriptions as it takes.",
    "Close or cancel what is no longer needed, then try again.",
)
LOGIN_FAILED = Rule(
    "ipp.login-failed",
    WARNING,
    "RFC 8011 §5.4.2",
    "The request has credentials, and they are wrong.",
    "Answer the challenge of the 401 response with a user from the profile's `ipp.users`.",
)
PASSWORD_IN_CLEAR = Rule(
    "ipp.password-in-clear",
    WARNING,
    "RFC 8011 §5.4.3",
    "A password crossed the network without TLS.",
    "Use ipps:// or upgrade the connection first.",
)
UNEXPECTED_DATA = Rule(
    "ipp.unexpected-data",
    WARNING,
    "RFC 8011 §4.1.3",
    "Bytes follow the attributes of an operation that takes no document.",
    "Only Print-Job and Send-Document carry a document.",
)

# What every request must have

BAD_VERSION = Rule(
    "ipp.bad-version",
    ERROR,
    "RFC 8011 §4.1.8",
    "The printer does not speak the request's major version.",
    "Use one from ipp-versions-supported.",
)
BAD_REQUEST_ID = Rule(
    "ipp.bad-request-id",
    ERROR,
    "RFC 8011 §4.1.2",
    "The request-id is zero or negative.",
    "Number requests from 1.",
)
UNSUPPORTED_OPERATION = Rule(
    "ipp.unsupported-operation",
    WARNING,
    "RFC 8011 §4.1.3",
    "The printer does not offer the operation.",
    "Look at operations-supported before you use an optional one.",
)
GROUP_ORDER = Rule(
    "ipp.group-order",
    ERROR,
    "RFC 8010 §3.5.1",
    "A group is repeated, out of order or not part of the operation.",
    "Send one operation group, then at most one job group, then any subscription groups.",
)
ATTRIBUTE_ORDER = Rule(
    "ipp.attribute-order",
    ERROR,
    "RFC 8011 §4.1.4",
    "The request does not begin with its charset and natural language.",
    "Begin the operation group with attributes-charset, then attributes-natural-language.",
)
TARGET_ORDER = Rule(
    "ipp.target-order",
    WARNING,
    "RFC 8011 §4.1.5",
    "The target does not follow the natural language. Most printers let that pass.",
    "Put printer-uri third and job-id fourth, or job-uri alone third.",
)
BAD_TARGET = Rule(
    "ipp.bad-target",
    ERROR,
    "RFC 8011 §4.1.5",
    "printer-uri or job-uri is not an absolute URI of this printer or one of its jobs.",
    "Use a value of printer-uri-supported, or the job-uri that the printer returned.",
)
BAD_CHARSET = Rule(
    "ipp.bad-charset",
    ERROR,
    "RFC 8011 §4.1.4.1",
    "The printer does not support the request's charset.",
    "Use utf-8.",
)
MISSING_ATTRIBUTE = Rule(
    "ipp.missing-attribute",
    ERROR,
    "RFC 8011 §4.1.3",
    "An attribute that the operation requires is absent.",
    "Add it to the request.",
)
DUPLICATE_ATTRIBUTE = Rule(
    "ipp.duplicate-attribute",
    ERROR,
    "RFC 8011 §4.1.3",
    "A name occurs twice in one group. The first one counts.",
    "Send further values with an empty name, not as another attribute.",
)
WRONG_GROUP = Rule(
    "ipp.wrong-group",
    WARNING,
    "RFC 8011 §4.2.1.1",
    "An attribute is in the wrong group. It was obeyed, but other printers ignore it there.",
    "Job Template attributes go in the job group, and the rest in the operation group.",
)
WRONG_SYNTAX = Rule(
    "ipp.wrong-syntax",
    ERROR,
    "RFC 8011 §5.1",
    "An attribute has the wrong value tag, or several values where it takes one.",
    "Send it with the syntax that its definition gives.",
)
BAD_VALUE = Rule(
    "ipp.bad-value",
    ERROR,
    "RFC 8011 §5.1",
    "A value breaks the rules of its syntax: its length, its characters or its range.",
    "Correct the value; strict printers refuse the request.",
)

# Jobs

UNSUPPORTED_ATTRIBUTE = Rule(
    "ipp.unsupported-attribute",
    NOTE,
    "RFC 8011 §4.1.7",
    "The printer does not know an attribute, and returned it in the unsupported group.",
    "Look at job-creation-attributes-supported, or expect that it has no effect.",
)
UNSUPPORTED_VALUE = Rule(
    "ipp.unsupported-value",
    WARNING,
    "RFC 8011 §4.1.7",
    "A value is not one that the printer advertises, and came back in the unsupported group.",
    "Choose from the matching -supported attribute.",
)
CONFLICTING_ATTRIBUTES = Rule(
    "ipp.conflicting-attributes",
    WARNING,
    "RFC 8011 §4.1.7",
    "Two attributes exclude each other. In a ticket, the collection counts.",
    "Send only one of them.",
)
FIDELITY = Rule(
    "ipp.fidelity",
    ERROR,
    "RFC 8011 §4.2.1.1",
    "The job was refused, because it insists on something that the printer does not support.",
    "Ask only for supported values, or set ipp-attribute-fidelity to false.",
)
UNSUPPORTED_FORMAT = Rule(
    "ipp.unsupported-format",
    ERROR,
    "RFC 8011 §4.2.1.1",
    "document-format names a format that the printer does not offer.",
    "Convert the document to one in document-format-supported.",
)
UNSUPPORTED_COMPRESSION = Rule(
    "ipp.unsupported-compression",
    ERROR,
    "RFC 8011 §4.2.1.1",
    "`compression` names a method that the printer does not offer.",
    "Use one in compression-supported.",
)
COMPRESSION_ERROR = Rule(
    "ipp.compression-error",
    ERROR,
    "RFC 8011 §5.4.32",
    "The document cannot be decompressed by the method that the request declares.",
    "Compress exactly the bytes after the attributes, and finish the stream.",
)
ZLIB_WRAPPER = Rule(
    "ipp.zlib-wrapper",
    ERROR,
    "RFC 8011 §5.4.32",
    "A `deflate` document has a zlib header. It was printed, but CUPS would not take it.",
    "In IPP, deflate is the bare stream of RFC 1951: give zlib a window size of -15.",
)
NO_DOCUMENT = Rule(
    "ipp.no-document",
    ERROR,
    "RFC 8011 §4.3.1.1",
    "Print-Job, or a Send-Document that is not the last, has no document data.",
    "Send the document right after the end-of-attributes tag, in the same HTTP body.",
)
JOB_NEVER_CLOSED = Rule(
    "ipp.job-never-closed",
    ERROR,
    "RFC 8011 §4.3.1",
    "A job from Create-Job got no last document within multiple-operation-time-out.",
    "Set last-document to true on the last Send-Document, or send Close-Job or Cancel-Job.",
)
NOT_FOUND = Rule(
    "ipp.not-found",
    WARNING,
    "RFC 8011 §4.1.5",
    "The request names a job or a subscription that the printer does not have.",
    "Use the id that the printer returned, and expect old ones to be forgotten.",
)
NOT_POSSIBLE = Rule(
    "ipp.not-possible",
    WARNING,
    "RFC 8011 §4.3",
    "The operation does not apply to the job or subscription in its present state.",
    "Expect this answer: a job can move on at any moment.",
)
NOT_OWNER = Rule(
    "ipp.not-owner",
    WARNING,
    "RFC 8011 §4.3.1",
    "The user is neither the owner nor an operator. Without a login that is only reported.",
    "Send the same requesting-user-name, or use the same login, throughout a job.",
)
