"""What the flavours share: the order of calls, and the cutting of rows into images."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable

from firmware_sim.formats.pdf.security import Cipher, Crypt, StandardHandler
from firmware_sim.formats.pdf.write import xmp as packets
from firmware_sim.formats.pdf.write.images import Image
from firmware_sim.formats.pdf.write.limits import check_page
from firmware_sim.formats.pdf.write.options import PRODUCER, DocumentOptions, PageSpec
from firmware_sim.formats.pdf.write.output import Output, date_text
from firmware_sim.formats.pdf.write.page_tree import PageTree

_PADDING_BYTES = 32 * 1024


class Writer(ABC):
    """One document. A call out of order is the caller's bug, and raises ValueError."""

    def __init__(self, write: Callable[[bytes], object], options: DocumentOptions) -> None:
        self.pages = 0  # that have ended
        self._options = options
        self._out = Output(write, hashed=bool(options.signatures))
        self._tree = PageTree(self._out)
        self._file_id = options.file_id or secrets.token_bytes(16)
        self._catalog = self._out.reserve()
        # The PDF/A-1 draft forbids the information dictionary.
        self._info = None if options.flavour.archive_part else self._out.reserve()
        self._encrypt = self._out.reserve() if options.encrypted else None
        self._page: PageSpec | None = None
        self._image: Image | None = None
        self._rows_done = 0
        self._closed = False

    @property
    def size(self) -> int:
        """The bytes written so far."""
        return self._out.size

    def begin_page(self, page: PageSpec) -> None:
        """Raises InklessError, and writes nothing, if the document cannot hold this page."""
        if self._page or self._closed:
            raise ValueError("a page is still open, or the document is closed")
        check_page(self._options, page)
        if not self.size:
            self._begin_document()
        self._page = page
        self._rows_done = 0

    def write_rows(self, rows: bytes | bytearray | memoryview) -> None:
        """Send whole rows on, as one strip unless the page has a single one. Nothing is kept."""
        page = self._open_page()
        view = memoryview(rows).cast("B")
        count, odd_bytes = divmod(len(view), page.row_bytes)
        left = page.height_px - self._rows_done
        if odd_bytes or count > left:
            raise ValueError(f"{len(view)} bytes are not up to {left} rows of {page.row_bytes}")
        if count and self._rows_done % page.row_step:
            raise ValueError(f"only a page's last rows may end off a multiple of {page.row_step}")
        self._send(page, view)

    def end_page(self, xmp: bytes | None = None) -> None:
        """`xmp` replaces the page's own packet.

        A page that stops early is shorter, or white below if its height has already been written.
        One with no rows is left out.
        """
        page = self._open_page()
        if self._rows_done:
            self._pad(page)
            if xmp is None and self._options.metadata:
                xmp = packets.page_packet(page, self._rows_done)
            self._end_page(page, xmp)
            self.pages += 1
        self._page = None

    def close(self) -> None:
        """Write the page tree, the cross-reference table and any signatures."""
        if self._page or self._closed:
            raise ValueError("a page is still open, or the document is closed")
        if not self.pages:
            raise ValueError("a PDF needs at least one page")
        self._closed = True
        self._end_document()

    @abstractmethod
    def _begin_document(self) -> None: ...

    @abstractmethod
    def _begin_image(self, page: PageSpec, rows_in_hand: int) -> Image: ...

    def _image_ended(self, image: Image) -> None:  # noqa: B027 - an optional hook
        pass

    def _rows_owed(self, page: PageSpec) -> int:
        """How many more rows the file has promised."""
        return self._image.rows_left if self._image else 0

    @abstractmethod
    def _end_page(self, page: PageSpec, xmp: bytes | None) -> None: ...

    @abstractmethod
    def _end_document(self) -> None: ...

    def _open_page(self) -> PageSpec:
        if not self._page:
            raise ValueError("no page has been begun")
        return self._page

    def _send(self, page: PageSpec, view: memoryview) -> None:
        count = len(view) // page.row_bytes
        while count:
            if not self._image:
                self._image = self._begin_image(page, count)
            taken = min(count, self._image.rows_left)
            self._image.write(view[: taken * page.row_bytes])
            view = view[taken * page.row_bytes :]
            count -= taken
            self._rows_done += taken
            if not self._image.rows_left:
                self._image_ended(self._image)
                self._image = None

    def _pad(self, page: PageSpec) -> None:
        step = page.row_step * max(1, _PADDING_BYTES // (page.row_step * page.row_bytes))
        while owed := self._rows_owed(page):
            self._send(page, memoryview(b"\xff" * (min(owed, step) * page.row_bytes)))

    def _put_encryption(self, cipher: Cipher) -> None:
        if not self._encrypt:
            return
        password = self._options.password or ""
        owner_password = self._options.owner_password or password
        if cipher is Cipher.AES256:
            handler, key = StandardHandler.aes256(password, owner_password)
            more = (
                f"\n/OE <{handler.owner_key.hex()}>\n/UE <{handler.user_key.hex()}>"
                f"\n/Perms <{handler.perms.hex()}>\n/StmF /StdCF /StrF /StdCF"
                " /CF << /StdCF << /CFM /AESV3 /AuthEvent /DocOpen /Length 32 >> >>"
            )
        else:
            handler, key = StandardHandler.rc4_128(password, owner_password, self._file_id)
            more = ""
        self._out.put(
            self._encrypt,
            f"<< /Filter /Standard /V {handler.version} /R {handler.revision}"
            f" /Length {handler.key_bytes * 8} /P {handler.permissions}"
            f"\n/O <{handler.owner.hex()}>\n/U <{handler.user.hex()}>{more} >>",
        )
        self._out.crypt = Crypt(key, cipher)

    def _put_info(self) -> None:
        if not (number := self._info):
            return
        when = date_text(self._options.created)
        texts = {
            "Creator": packets.tidy(self._options.creator),
            "Producer": PRODUCER,
            "CreationDate": when,
            "ModDate": when,
        }
        entries = (f"/{key} {self._out.string(number, text)}" for key, text in texts.items())
        self._out.put(number, f"<< {' '.join(entries)} >>")

    def _put_metadata(self, number: int, packet: bytes) -> None:
        self._out.put_stream(number, "/Type /Metadata /Subtype /XML", packet)

    def _trailer_entries(self, revision_id: bytes | None = None) -> str:
        objects = {"Root": self._catalog, "Info": self._info, "Encrypt": self._encrypt}
        entries = "".join(f"/{key} {number} 0 R " for key, number in objects.items() if number)
        return f"{entries}/ID [<{self._file_id.hex()}> <{(revision_id or self._file_id).hex()}>]"
