"""Debian's Chromium, driven by Playwright, and able to reach nothing but loopback."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.outside import tool

WIDE = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 740}
_PATIENCE_MS = 60_000
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-software-rasterizer",
    "--no-proxy-server",
    "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    """Playwright runs an event loop in this thread meanwhile, so no async test may."""
    program = tool("chromium")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def tab(browser, **options):
    """A script's error, a breach of the CSP or a request to another host is a failure."""
    problems = []

    def on_console(message):
        # The browser also logs each refusal, which some tests are about.
        if message.type == "error" and "Failed to load resource" not in message.text:
            problems.append(message.text)

    def on_request(request):
        host = request.url.removeprefix("blob:").split("/")[2].rpartition(":")[0]
        if host != "127.0.0.1" and not host.endswith(".localhost"):
            problems.append(request.url)

    with browser.new_context(
        **{"viewport": WIDE, "reduced_motion": "reduce", **options}
    ) as context:
        context.set_default_timeout(_PATIENCE_MS)
        page = context.new_page()
        page.problems = problems
        page.on("pageerror", lambda error: problems.append(error.stack or error.message))
        page.on("console", on_console)
        page.on("request", on_request)
        # The first listener turns interception on without waiting, and a key press can overtake it.
        page.on("filechooser", lambda _: None)
        try:
            yield page
        finally:
            assert problems == []


def settled(page):
    """Wait until the pictures of the first sheet are drawn."""
    expect(page.locator(".sheet").first.locator("img").first).to_be_visible()
    expect(page.locator(".sheet").first.locator(".loading")).to_have_count(0)
