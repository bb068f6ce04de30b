"""Damaging a PDF file, and seeing what the PDF/is consumer makes of it."""

import re

from firmware_sim.formats.pdf.consumer import Consumer, Page, Starved, paint
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.source import Source

VALUES = b"null|true|0|-1|1|3|0.5|65536|99999999999|()|/X|[]|[0 1]|<<>>|[[]]|[<<>>]|<<|]|(|%|endobj"
VALUES = [*VALUES.split(b"|"), *(b"%d 0 R" % n for n in (1, 2, 4, 5, 6, 9, 10, 13, 99))]
TOKEN = re.compile(rb"\d+ 0 R|/\w+|(?<= )[\d.]+|\[[^][]{0,40}]")


def damaged(file, random):
    """Mostly a value for one of another kind, which gets further than noise does."""
    for _ in range(random.randint(1, 3)):
        tokens = list(TOKEN.finditer(file))
        at, kind = random.randrange(len(file)), random.random()
        if kind < 0.8 and tokens:
            token = random.choice(tokens)
            word = random.choice(VALUES) if kind < 0.6 else random.choice(tokens)[0]
            file = file[: token.start()] + (b" " + word).ljust(len(token[0])) + file[token.end() :]
        elif kind < 0.97:
            file = file[:at] + random.randbytes(random.randint(1, 3)) + file[at + 2 :]
        else:
            file = file[: at + 1]
    return file


def consume(file, cuts=()):
    """The findings, the cache's peak and small pictures of the pages, with the file so cut up."""
    source, sizes, found = Source(file, size=0), iter(sorted(cuts)), []

    def refresh():
        source.size = min(next(sizes, len(file)), len(file))
        return source.size == len(file)

    consumer = Consumer(source, found.append, refresh=refresh)
    canvas = paint.Canvas.before_turning(0, (40, 40), (0, 0, 40, 40), colour=True)
    try:
        for item in consumer.pages():
            if isinstance(item, Page):
                paint.check_images(item)
                found += (band.tobytes() for band in paint.paint(consumer.cache, item, canvas, 999))
            else:
                assert item is None or isinstance(item, Starved)
    except PdfError as error:
        found.append(error.finding)
    return found, consumer.cache.peak
