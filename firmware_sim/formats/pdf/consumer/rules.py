"""The rules of PDF/is (PWG working draft 0.50), for `inkless check` and the printer alike."""

from firmware_sim.findings import Rule, Severity

PROHIBITED_OBJECT = Rule(
    "pdfis.prohibited-object",
    Severity.ERROR,
    "PDF/is 0.50 §3",
    "The document has a kind of object that Table 3-1 prohibits.",
    "Keep to images, masks, ICC profiles and the page structure.",
)
FILTER = Rule(
    "pdfis.filter",
    Severity.ERROR,
    "PDF/is 0.50 §3",
    "A stream has a prohibited filter, or an image has none of the three allowed.",
    "Give each image one of CCITTFaxDecode, JBIG2Decode and DCTDecode, and other streams none.",
)
LAYOUT = Rule(
    "pdfis.layout",
    Severity.ERROR,
    "PDF/is 0.50 §3.1",
    "An object is out of the order of Table 3-2.",
    "Write Info, the colour spaces, the pages, the catalog and the page tree, in that order.",
)
IDENTIFICATION = Rule(
    "pdfis.identification",
    Severity.ERROR,
    "PDF/is 0.50 §4.1",
    "An entry of the PDF/is object is missing or wrong.",
    "Write Fis_Version [1 0], Root, Info, ID and Fis_NextPage.",
)
TRAILER_MISMATCH = Rule(
    "pdfis.trailer-mismatch",
    Severity.ERROR,
    "PDF/is 0.50 §4.1",
    "The PDF/is object and the trailer differ in Root, Info, ID or Encrypt.",
    "Settle the four before the first object is written.",
)
CCITT = Rule(
    "pdfis.ccitt",
    Severity.ERROR,
    "PDF/is 0.50 §4.2",
    "A CCITT image's K is not -1.",
    "Use Group 4.",
)
JPEG = Rule(
    "pdfis.jpeg",
    Severity.ERROR,
    "PDF/is 0.50 §4.4",
    "A JPEG is not sequential, is not interleaved, or has neither 1 nor 3 components.",
    "Write baseline JPEG.",
)
TRAILER = Rule(
    "pdfis.trailer",
    Severity.ERROR,
    "PDF/is 0.50 §4.5",
    "The trailer lacks Info or ID.",
    "Write both.",
)
ENCRYPTION = Rule(
    "pdfis.encryption",
    Severity.ERROR,
    "PDF/is 0.50 §4.6",
    "The encryption dictionary breaks Table 4-6 or 4-7.",
    "Write V 2 and a Length, and only the entries of your handler.",
)
PUBLIC_KEY_ENCRYPTION = Rule(
    "pdfis.public-key-encryption",
    Severity.ERROR,
    "PDF/is 0.50 §4.6",
    "The document has the optional public-key encryption, which Inkless does not implement.",
    "Use Standard encryption, or none.",
)
INHERITED = Rule(
    "pdfis.inherited",
    Severity.ERROR,
    "PDF/is 0.50 §4.7",
    "A page's MediaBox, Resources or Rotate is left to the page tree.",
    "The tree comes after the pages, so put them in each page.",
)
PAGE_KEY = Rule(
    "pdfis.page-key",
    Severity.ERROR,
    "PDF/is 0.50 §4.9",
    "A page has a prohibited entry.",
    "Leave it out.",
)
PAGE_WIDTH = Rule(
    "pdfis.page-width",
    Severity.ERROR,
    "PDF/is 0.50 §4.9",
    "A page is wider than 596 points.",
    "A4 fits, and Letter does not; crop or scale the page.",
)
NEXT_PAGE = Rule(
    "pdfis.next-page",
    Severity.ERROR,
    "PDF/is 0.50 §4.9",
    "Fis_NextPage does not lead to the next page, or after the last to a free object.",
    "Reserve the next page's number before you write a page.",
)
INDIRECT_LENGTH = Rule(
    "pdfis.indirect-length",
    Severity.ERROR,
    "PDF/is 0.50 §4.10",
    "A content stream's or a profile's Length is a reference.",
    "Write the number itself.",
)
RESOURCE_NAME = Rule(
    "pdfis.resource-name",
    Severity.ERROR,
    "PDF/is 0.50 §4.10",
    "A resource's name is not letters followed by its object's number.",
    "Name object 8 /Im8.",
)
IMAGE_ORDER = Rule(
    "pdfis.image-order",
    Severity.ERROR,
    "PDF/is 0.50 §4.10",
    "The images are not in the file in the order in which they are drawn.",
    "Write each image when its turn comes.",
)
OPERATOR = Rule(
    "pdfis.operator",
    Severity.ERROR,
    "PDF/is 0.50 §4.10",
    "A content stream has an operator other than q, Q, cm, Do, DP, BX and EX.",
    "Draw images and nothing else.",
)
MATRIX = Rule(
    "pdfis.matrix",
    Severity.ERROR,
    "PDF/is 0.50 §4.10.1",
    "A cm does more than scale and move.",
    "Write Sx 0 0 Sy Tx Ty with a positive Sx and Sy, and turn pages with Rotate.",
)
MARKED_CONTENT = Rule(
    "pdfis.marked-content",
    Severity.ERROR,
    "PDF/is 0.50 §4.10.3",
    "A DP is neither a banding nor a cache operator.",
    "Write /Fis_band <</Fis_band [Y]>> DP or /Fis_cache <</Fis_cache [N 0 R]>> DP.",
)
BAND_ORDER = Rule(
    "pdfis.band-order",
    Severity.ERROR,
    "PDF/is 0.50 §4.10.3.1",
    "Bands do not go down the page, or the last has a banding operator.",
    "Lower Y each time, and let the end of the content close the last band.",
)
BAND_EXTENT = Rule(
    "pdfis.band-extent",
    Severity.ERROR,
    "PDF/is 0.50 §4.10.3.1",
    "An image reaches out of its band.",
    "Keep it between its band's Y and that of the band before.",
)
RESOURCE_KEY = Rule(
    "pdfis.resource-key",
    Severity.ERROR,
    "PDF/is 0.50 §4.11",
    "A resource dictionary has a prohibited entry.",
    "Keep to XObject and ColorSpace.",
)
RESOURCE_MISSING = Rule(
    "pdfis.resource-missing",
    Severity.ERROR,
    "PDF/is 0.50 §4.11",
    "A resource dictionary does not list an image or colour space that its page uses.",
    "List them all.",
)
RESOURCES_LAST = Rule(
    "pdfis.resources-last",
    Severity.ERROR,
    "PDF/is 0.50 §4.11",
    "A page's last object is not its resource dictionary.",
    "Write it as an indirect object after the images: it tells the consumer to print.",
)
ICC = Rule(
    "pdfis.icc",
    Severity.ERROR,
    "PDF/is 0.50 §4.12",
    "An ICC profile's dictionary breaks Table 4-13.",
    "Write N as 1 or 3, with no Alternate.",
)
COLOUR_SPACE = Rule(
    "pdfis.colour-space",
    Severity.ERROR,
    "PDF/is 0.50 §4.13",
    "An image's colour space is not ICCBased.",
    "Use an sRGB or a gray gamma 2.2 profile.",
)
IMAGE_KEY = Rule(
    "pdfis.image-key",
    Severity.ERROR,
    "PDF/is 0.50 §4.13",
    "An image lacks Type, Intent or Interpolate true, or has a prohibited entry.",
    "See Table 4-14.",
)
IMAGE_LENGTH = Rule(
    "pdfis.image-length",
    Severity.ERROR,
    "PDF/is 0.50 §4.13",
    "An image's indirect Length is not the next object.",
    "Write the number straight after the image.",
)
MASK_ORDER = Rule(
    "pdfis.mask-order",
    Severity.ERROR,
    "PDF/is 0.50 §4.13",
    "A mask comes after the image that uses it.",
    "Write the mask first.",
)
SIGNATURE_FORM = Rule(
    "pdfis.signature-form",
    Severity.ERROR,
    "PDF/is 0.50 §4.15 to §4.17",
    "The form, field or signature dictionary breaks Tables 4-16 to 4-18.",
    "Write one invisible field with an adbe.x509.rsa_sha1 signature, and name it in Fis_DSig.",
)
SIGNATURE_IGNORED = Rule(
    "pdfis.signature-ignored",
    Severity.WARNING,
    "PDF/is 0.50 §4.17",
    "The document has the optional digital signature, which Inkless does not verify.",
    "The pages are not affected.",
)
CACHE_LIMIT = Rule(
    "pdfis.cache-limit",
    Severity.ERROR,
    "PDF/is 0.50 §5",
    "The document needs more than the 4 MiB of cache that every consumer has.",
    "Use bands, release cached objects, or make the masks smaller.",
)
CACHE_OVERFLOW = Rule(
    "pdfis.cache-overflow",
    Severity.ERROR,
    "PDF/is 0.50 §5",
    "The document needs more than this printer's cache.",
    "Use bands, or raise printer.pdf_is_cache.",
)
DISCARDED_OBJECT = Rule(
    "pdfis.discarded-object",
    Severity.ERROR,
    "PDF/is 0.50 §6",
    "A page uses an object that the consumer has discarded.",
    "Mark it with Fis_Cache, and release it only after its last use.",
)
HEADER = Rule(
    "pdfis.header",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "The header is not %PDF-1.4.",
    "Write that version.",
)
FIRST_OBJECT = Rule(
    "pdfis.first-object",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "The first object is not the PDF/is object.",
    "Begin with a dictionary of /Type /Fis_PDFis.",
)
ENCRYPTION_ORDER = Rule(
    "pdfis.encryption-order",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "The encryption dictionary is not the second object.",
    "Write it straight after the PDF/is object.",
)
SIGNATURE_ORDER = Rule(
    "pdfis.signature-order",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "The form, its field and the signature are not the last three objects.",
    "Write them last, in that order.",
)
FORWARD_REFERENCE = Rule(
    "pdfis.forward-reference",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "An object comes before any reference to it.",
    "Refer to each object, by number or by resource name, before you write it.",
)
LATE_OBJECT = Rule(
    "pdfis.late-object",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "An object that a page refers to does not come before the next page.",
    "Write all of a page's objects before the next page.",
)
LINE_START = Rule(
    "pdfis.line-start",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "An object's number or its endobj does not start a line.",
    "Put a line end before both.",
)
LINEARIZED = Rule(
    "pdfis.linearized",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "The document is linearized.",
    "Write it in page order, with one cross-reference table at its end.",
)
INCREMENTAL_UPDATE = Rule(
    "pdfis.incremental-update",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "The document has been updated incrementally.",
    "A consumer must stop there; write the whole file afresh.",
)
RESOLUTION = Rule(
    "pdfis.resolution",
    Severity.ERROR,
    "PDF/is 0.50 §7.1",
    "An image has less than 300 or more than 1200 dpi.",
    "Resample it, or correct its cm.",
)
