"""The rules of PDF/raster 1.0. ISO 23504-1 numbers its clauses alike, but adds 6.4.4."""

from firmware_sim.findings import Rule, Severity

IDENTIFICATION = Rule(
    "pdfraster.identification",
    Severity.ERROR,
    "PDF/raster 1.0 §5",
    "The comment %PDF-raster-1.0 is not the line before the last startxref.",
    "Write it there, also in each incremental update.",
)
VERSION = Rule(
    "pdfraster.version",
    Severity.ERROR,
    "PDF/raster 1.0 §5",
    "The file claims another version than 1.0.",
    "Write %PDF-raster-1.0.",
)
HEADER = Rule(
    "pdfraster.header",
    Severity.ERROR,
    "PDF/raster 1.0 §6.2.2",
    "An unencrypted file's header is not %PDF-1.4 to %PDF-1.7.",
    "Write one of those four.",
)
FILTER = Rule(
    "pdfraster.filter",
    Severity.ERROR,
    "PDF/raster 1.0 §6.2.2, §6.2.3",
    "A stream has a filter that PDF/raster does not allow for it.",
    "Use FlateDecode or no filter for streams that are not strips.",
)
ENCRYPTED_HEADER = Rule(
    "pdfraster.encrypted-header",
    Severity.ERROR,
    "PDF/raster 1.0 §6.2.3",
    "An encrypted file's header is not %PDF-2.0.",
    "AES-256 with revision 6 is a feature of PDF 2.0.",
)
GENERATION = Rule(
    "pdfraster.generation",
    Severity.ERROR,
    "PDF/raster 1.0 §6.2.4",
    "A reference has a generation number other than 0.",
    "Write the file afresh instead of reusing object numbers.",
)
DANGLING_REFERENCE = Rule(
    "pdfraster.dangling-reference",
    Severity.ERROR,
    "PDF/raster 1.0 §6.2.4",
    "A reference leads to no object.",
    "Write the object, or leave the entry out.",
)
OBJECT_STREAM = Rule(
    "pdfraster.object-stream",
    Severity.ERROR,
    "PDF/raster 1.0 §6.2.4",
    "The file has an object stream.",
    "Write each object on its own.",
)
CATALOG_KEY = Rule(
    "pdfraster.catalog-key",
    Severity.ERROR,
    "PDF/raster 1.0 §6.3",
    "The catalog has an entry that PDF/raster does not allow.",
    "Keep to Version, ViewerPreferences, PageLayout, PageMode, AcroForm and Metadata.",
)
PAGE_METADATA = Rule(
    "pdfraster.page-metadata",
    Severity.ERROR,
    "PDF/raster 1.0 §6.4.1",
    "A page's metadata stream says nothing that is specific to the page.",
    "Give the page properties of its own, or no Metadata entry.",
)
XMP_NAMESPACE = Rule(
    "pdfraster.xmp-namespace",
    Severity.ERROR,
    "PDF/raster 1.0 §6.4.2",
    "An XMP property is given twice, or its namespace is not based on a URL.",
    "Put custom properties in a namespace under a URL that you control.",
)
INFO_KEY = Rule(
    "pdfraster.info-key",
    Severity.ERROR,
    "PDF/raster 1.0 §6.4.3",
    "The information dictionary has an entry that PDF/raster does not allow.",
    "Keep to Creator, Producer, CreationDate and ModDate; put the rest in XMP.",
)
INFO_XMP = Rule(
    "pdfraster.info-xmp",
    Severity.ERROR,
    "PDF/raster 1.0 §6.4.3, ISO 23504-1 §6.4.4",
    "The document's XMP does not mirror an entry of the information dictionary.",
    "Write the same value in both.",
)
PAGE_KEY = Rule(
    "pdfraster.page-key",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.1",
    "A page has an entry that PDF/raster does not allow.",
    "Keep to Contents, Rotate, Metadata, Annots and PZ beside the required ones.",
)
TREE_KEY = Rule(
    "pdfraster.tree-key",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.2",
    "A page tree node has more than Type, Parent, Kids and Count.",
    "Nothing is inherited: put the entry in each page.",
)
MEDIA_BOX = Rule(
    "pdfraster.media-box",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.3",
    "A page has no MediaBox of its own of the form [0 0 w h].",
    "Derive w and h from the pixels and the resolution.",
)
ANNOTATION = Rule(
    "pdfraster.annotation",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.4",
    "An annotation is not the widget of a signature field.",
    "Leave it out.",
)
ANNOTATION_VISIBLE = Rule(
    "pdfraster.annotation-visible",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.4",
    "A signature's widget has a width or a height.",
    "Write /Rect [0 0 0 0].",
)
RESOURCES = Rule(
    "pdfraster.resources",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.5",
    "A page has no Resources of its own that list a strip.",
    "List the strips in the page's XObject dictionary.",
)
STRIP_NAME = Rule(
    "pdfraster.strip-name",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.5",
    "A page's XObjects are not named strip0, strip1 and so on.",
    "Number the strips from 0 with no gap, and list nothing else.",
)
STRIP_NAME_ORDER = Rule(
    "pdfraster.strip-name-order",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.5",
    "The strips' names do not follow their order on the page.",
    "Draw strip0 at the top.",
)
TREE_ROTATE = Rule(
    "pdfraster.tree-rotate",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.6",
    "A page tree node has a Rotate entry.",
    "Put Rotate in each page.",
)
CONTENTS = Rule(
    "pdfraster.contents",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.7",
    "A page's Contents is not a single stream.",
    "Write one stream for each page, and no array.",
)
EMPTY_PAGE = Rule(
    "pdfraster.empty-page",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.7",
    "A page draws no strip.",
    "A blank page needs a white strip.",
)
OPERATOR = Rule(
    "pdfraster.operator",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.7",
    "A content stream has an operator other than q, Q, cm and Do.",
    "Draw the strips and nothing else.",
)
PAGE_NOT_FILLED = Rule(
    "pdfraster.page-not-filled",
    Severity.ERROR,
    "PDF/raster 1.0 §6.5.7",
    "The strips are not each drawn once, upright and edge to edge over the MediaBox.",
    "Compute each strip's place from whole rows, and turn the page with Rotate.",
)
STRIP_KEY = Rule(
    "pdfraster.strip-key",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.1",
    "A strip has an entry that PDF/raster does not allow.",
    "Leave it out: a strip has no mask, Decode array or Interpolate flag.",
)
STRIP_TYPE = Rule(
    "pdfraster.strip-type",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.1",
    "A strip is not a bitonal, grayscale or RGB image.",
    "Use 1, 8 or 16 bits of gray, or 8 or 16 bits for each of red, green and blue.",
)
STRIPS_DIFFER = Rule(
    "pdfraster.strips-differ",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.1",
    "A page's strips differ in Width, ColorSpace or BitsPerComponent.",
    "Cut the strips from one page image.",
)
STRIP_RESOLUTION = Rule(
    "pdfraster.strip-resolution",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.1",
    "A page's strips differ in resolution.",
    "Scale each strip by its own number of rows.",
)
STRIP_INTENT = Rule(
    "pdfraster.strip-intent",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.1",
    "A page's strips differ in Intent.",
    "Give all the same Intent, or none.",
)
STRIP_FILE_ORDER = Rule(
    "pdfraster.strip-file-order",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.1",
    "A page's strips are not in the file in their order on the page.",
    "Write strip0 first.",
)
PAGE_FILE_ORDER = Rule(
    "pdfraster.page-file-order",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.1",
    "A strip is not in the file after all strips of the page before.",
    "Write the pages' strips in page order, and share none.",
)
BITONAL_COLOUR = Rule(
    "pdfraster.bitonal-colour",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.2",
    "A bitonal strip is neither DeviceGray nor CalGray.",
    "Use one of the two.",
)
BITONAL_GAMMA = Rule(
    "pdfraster.bitonal-gamma",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.2",
    "A bitonal strip's CalGray does not have Gamma 2.2.",
    "Write /Gamma 2.2.",
)
BITONAL_POLARITY = Rule(
    "pdfraster.bitonal-polarity",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.2",
    "BlackIs1 or Decode inverts a bitonal strip.",
    "Encode the samples so that 0 is black.",
)
BITONAL_FILTER = Rule(
    "pdfraster.bitonal-filter",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.2",
    "A bitonal strip is neither uncompressed nor Group 4.",
    "Use no filter, or CCITTFaxDecode with /K -1.",
)
GRAY_COLOUR = Rule(
    "pdfraster.gray-colour",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.3",
    "A grayscale strip is not CalGray.",
    "Use CalGray with Gamma 2.2.",
)
GRAY_GAMMA = Rule(
    "pdfraster.gray-gamma",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.3",
    "A grayscale strip's CalGray does not have Gamma 2.2.",
    "Write /Gamma 2.2.",
)
GRAY_FILTER = Rule(
    "pdfraster.gray-filter",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.3",
    "A grayscale strip has a filter that it may not have.",
    "Use no filter, or DCTDecode for 8 bits.",
)
RGB_COLOUR = Rule(
    "pdfraster.rgb-colour",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.4",
    "An RGB strip is neither ICCBased nor CalRGB.",
    "Use an sRGB profile, or the CalRGB of Annex A.7.",
)
RGB_ALTERNATE = Rule(
    "pdfraster.rgb-alternate",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.4",
    "An RGB profile's Alternate is not DeviceRGB.",
    "Write /DeviceRGB, or leave the entry out.",
)
RGB_FILTER = Rule(
    "pdfraster.rgb-filter",
    Severity.ERROR,
    "PDF/raster 1.0 §6.6.4",
    "An RGB strip has a filter that it may not have.",
    "Use no filter, or DCTDecode for 8 bits.",
)
INCREMENTAL_UPDATE = Rule(
    "pdfraster.incremental-update",
    Severity.ERROR,
    "PDF/raster 1.0 §6.7",
    "An incremental update does more than add a signature.",
    "Write the whole file afresh.",
)
ENCRYPTION = Rule(
    "pdfraster.encryption",
    Severity.ERROR,
    "PDF/raster 1.0 §6.8",
    "The encryption is not the Standard security handler with AES-256.",
    "Write V 5 and R 6, with AESV3 for strings and streams.",
)
VALUE_RANGE = Rule(
    "pdfraster.value-range",
    Severity.WARNING,
    "PDF/raster 1.0 §A.4",
    "A value is outside the ranges that the annex recommends.",
    "Some readers cannot take it.",
)
