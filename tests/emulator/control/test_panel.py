"""The web panel in Chromium, used as a person would."""

import base64
import io
import re
import signal

import numpy as np
import pytest
from PIL import Image, ImageChops
from playwright.sync_api import expect

from emulator.testing import Client
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.sides import SheetBack, Sides
from firmware_sim.testpage import Page
from firmware_sim.testpage.raster import Raster
from tests.support import ipp, twain
from tests.support.browser import PHONE, chromium, settled, tab
from tests.support.daemon import fetch
from tests.support.wire import scan

DPI = 100
MARKUP = "<img src=x onerror=alert(1)></a><script>alert(2)</script>\"'&amp;<b>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    settings = [f"printer.resolutions=[{DPI}]", f"scanner.resolutions=[{DPI}]"]
    settings += ["scanner.buffer=256 KiB", "printer.margins={top=0, bottom=0, left=0, right=0}"]
    return serve_for_module(*(word for setting in settings for word in ("--set", setting)))


@pytest.fixture
def device(daemon):
    daemon.reset()
    return Client(daemon.url)


@pytest.fixture(scope="module")
def shared_tab(browser):
    """A new tab is a new process, which costs more than most of these tests."""
    with tab(browser) as opened:
        yield opened


@pytest.fixture
def page(shared_tab, device):
    shared_tab.goto(f"{device.url}/")
    expect(shared_tab.get_by_role("heading", name="No jobs yet")).to_be_visible()
    yield shared_tab
    problems = shared_tab.problems[:]
    shared_tab.problems.clear()
    assert problems == []


def pwg(count, sides=Sides.ONE_SIDED, sheet_back=SheetBack.ROTATED):
    pages = (Page(n + 1, count, two_sided=sides != Sides.ONE_SIDED) for n in range(count))
    return b"".join(Raster((DPI, DPI), PixelFormat.RGB24).pwg(pages, sides, sheet_back))


def tiff(*colours):
    file = io.BytesIO()
    first, *others = (Image.new("RGB", (400, 600), colour) for colour in colours)
    first.save(file, "TIFF", save_all=True, append_images=others, dpi=(DPI, DPI))
    return file.getvalue()


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=re.compile(f"^{name}")).last.click()


def rows(page):
    return page.get_by_role("navigation", name="Jobs", exact=True).get_by_role("listitem")


def seen(locator):
    # An image is on the page before its pixels are.
    locator.evaluate("at => Promise.all([...at.querySelectorAll('img')].map(img => img.decode()))")
    return Image.open(io.BytesIO(locator.screenshot())).convert("RGB")


def distance(shown, wanted):
    small = (np.asarray(i.convert("RGB").resize((40, 56), Image.BOX), int) for i in (shown, wanted))
    return np.abs(next(small) - next(small)).mean()


def assert_shows(locator, wanted, *others):
    """The screen has that image, and neither another, nor it mirrored or upside down."""
    shown = seen(locator)
    wrong = [wanted.transpose(how) for how in (Image.FLIP_LEFT_RIGHT, Image.FLIP_TOP_BOTTOM)]
    wrong += [wanted.rotate(180), *others]
    assert distance(shown, wanted) < min(8, *(distance(shown, other) for other in wrong))


def drop(target, name, data):
    transfer = target.page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            const data = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
            transfer.items.add(new File([data], name));
            return transfer;
        }""",
        [name, base64.b64encode(data).decode()],
    )
    for kind in ("dragover", "drop"):
        target.dispatch_event(kind, {"dataTransfer": transfer})


def test_one_click_prints_a_test_page(page, device):
    press(page, "Print a test page")
    expect(rows(page)).to_contain_text([re.compile("Test page.*1 sheet.*completed")])
    settled(page)
    front, back = device.side(side="front"), device.side(side="back")
    left, right = (page.get_by_alt_text(f"{face} of sheet 1") for face in ("front", "back"))
    assert_shows(left, front, back)
    assert_shows(right, back, front)
    left, right = left.bounding_box(), right.bounding_box()
    assert (left["y"], left["x"] + left["width"] < right["x"]) == (right["y"], True)


def test_a_job_appears_as_a_client_prints(page, daemon):
    client = ipp.Client(daemon)
    job = client.do("Create-Job", job_name="Minutes", job={"copies": 2}).job_id
    expect(rows(page)).to_contain_text([re.compile("Minutes.*0 sheets.*pending")])
    client.do("Send-Document", pwg(1), job_id=job, last_document=True)
    expect(rows(page)).to_contain_text([re.compile("Minutes.*IPP.*2 sheets.*completed")])
    expect(page.get_by_role("region", name="Sheet 2")).to_contain_text("copy 2")
    follow(page, "Ticket")
    expect(page.locator("dt:text-is('copies') + dd")).to_have_text("2")
    follow(page, "Headers")
    expect(page.get_by_role("row", name="HWResolution")).to_contain_text("100, 100")
    follow(page, "Exchanges")
    expect(page.locator("summary")).to_contain_text(["Create-Job", "Send-Document"])
    page.locator("summary").first.click()
    expect(page.locator("dt:has-text('job-name') + dd")).to_have_text("Minutes")
    daemon.reset()
    expect(page.get_by_text(f"There is no job {job}.")).to_be_visible()
    expect(rows(page)).to_have_count(0)


@pytest.mark.parametrize(("sides", "edge"), [(Sides.LONG_EDGE, "left"), (Sides.SHORT_EDGE, "top")])
def test_a_sheet_turns_over_on_its_binding_edge(page, device, sides, edge):
    device.wait_for_job(device.print_file(pwg(2, sides), sides=sides))
    front, back = device.side(side="front"), device.side(side="back")
    press(page, "Turn over")
    viewer = page.get_by_role("dialog", name="Sheet 1 of 1, back")
    expect(viewer.locator("img")).to_have_count(2)
    leaf = page.locator(".leaf")
    assert_shows(leaf, back, front)
    size = leaf.bounding_box()
    origin = leaf.evaluate("leaf => getComputedStyle(leaf).transformOrigin")
    hinge = (0, size["height"] / 2) if edge == "left" else (size["width"] / 2, 0)
    assert [float(at[:-2]) for at in origin.split()] == pytest.approx(hinge, abs=1)
    press(viewer, "Turn over")
    expect(page.get_by_role("dialog", name="Sheet 1 of 1, front")).to_be_visible()
    assert_shows(leaf, front, back)


def test_findings_stand_beside_their_page_in_their_document(page, daemon, device):
    client, sides = ipp.Client(daemon), Sides.LONG_EDGE
    job = client.do("Create-Job", job={"sides": str(sides)}).job_id
    client.do("Send-Document", pwg(2, sides), job_id=job, last_document=False)
    client.do("Send-Document", pwg(2, sides, SheetBack.NORMAL), job_id=job, last_document=True)
    (wrong,) = (f for f in device.wait_for_job().findings if f.code == "testpage.upside-down")
    assert (wrong.document, wrong.page) == (2, 2)
    beside = page.get_by_role("region", name="Sheet 2").get_by_role("group", name="on the back")
    expect(beside).to_contain_text("testpage.upside-down")
    expect(page.get_by_role("region", name="Sheet 1")).not_to_contain_text("upside-down")
    follow(page, "Findings")
    page.get_by_role("listitem").filter(has_text="upside-down").get_by_role("link").click()
    expect(page.get_by_role("region", name="Sheet 2")).to_be_in_viewport(ratio=0.5)


def assert_strips_are_drawn(page, image):
    """What the checkbox takes off the screen is a line where each of the stored strips ends."""
    paper, checkbox = page.locator(".paper").first, page.get_by_label("Strip boundaries")
    # The job's last events may still move the sheet, which would show as lines too.
    for _ in range(10):
        drawn = seen(paper)
        checkbox.uncheck()
        bare = seen(paper)
        checkbox.check()
        if seen(paper) == drawn:
            break
    lines = ImageChops.difference(drawn, bare).rotate(image.rotation, expand=True)
    marked = (np.asarray(lines).max(axis=2) > 20).mean(axis=1) > 0.7
    found = np.flatnonzero(marked & ~np.roll(marked, 1)) / lines.height
    boundaries = np.arange(1, image.strips) * image.strip_height_px / image.height_px
    assert len(boundaries) > 2
    assert found == pytest.approx(boundaries, abs=0.008)


def test_one_click_scans_and_shows_strips_and_buffer_use(page, device):
    press(page, "Scan")
    job = device.wait_for_job()
    expect(rows(page)).to_contain_text([re.compile("3 sheets.*completed")])
    settled(page)
    assert_strips_are_drawn(page, job.sheets[0].images[0])
    meter = page.get_by_role("meter", name="Raster buffer")
    expect(meter).to_have_attribute("aria-valuenow", str(job.memory.peak))
    expect(meter).to_have_attribute("aria-valuemax", str(256 * 1024))


@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_strip_boundaries_turn_with_the_image(page, daemon, device, rotation):
    with twain.Client(daemon.url) as client:
        client.start(twain.simple(rotation=rotation, numberOfSheets=1))
        settled(page)
        image = device.job().sheets[0].images[0]
    assert image.rotation == rotation
    assert_strips_are_drawn(page, image)


def test_dropped_and_chosen_files_become_paper(page, device):
    feeder, glass = (page.locator(f"[data-source={name}]") for name in ("feeder", "platen"))
    expect(feeder).to_contain_text("3 test sheets")
    drop(page.get_by_role("main"), "two.tiff", tiff("red", "blue"))
    expect(feeder).to_contain_text("2 sheets")
    page.get_by_label("Pair pages as front and back").check()
    chosen = {"name": "pair.tiff", "mimeType": "image/tiff", "buffer": tiff("lime", "yellow")}
    page.get_by_label("Load the feeder").set_input_files(chosen)
    expect(feeder).to_contain_text("3 sheets")
    drop(glass, "one.tiff", tiff("black"))
    expect(glass).to_contain_text("1 sheet")
    drop(feeder, "<i>notes.txt", b"not a picture")
    expect(page.locator(".notice.error")).to_contain_text("<i>notes.txt: ")
    press(page, "Scan")
    job = device.wait_for_job()
    sides = [(1, "front"), (2, "front"), (3, "front"), (3, "back")]
    colours = [np.array(device.side(job, *side).getpixel((50, 50))) > 127 for side in sides]
    assert np.array_equal(colours, [(1, 0, 0), (0, 0, 1), (0, 1, 0), (1, 1, 0)])
    expect(feeder).to_contain_text("empty")
    press(page, "Empty the glass")
    expect(glass).to_contain_text("empty")


def test_a_jam_stops_the_job_until_it_is_cleared(page, device):
    switch = page.get_by_role("switch", name="Paper jam")
    switch.click()
    expect(switch).to_be_checked()
    press(page, "Print a test page")
    expect(page.get_by_role("alert")).to_contain_text("a sheet is jammed")
    expect(rows(page)).to_contain_text([re.compile("processing-stopped.*paper-jam")])
    assert device.info().printer.jammed
    press(page, "Clear the jam")
    expect(rows(page)).to_contain_text([re.compile("1 sheet.*completed")])
    expect(switch).not_to_be_checked()
    expect(page.get_by_role("alert")).to_have_text("")


def test_a_job_waits_for_its_tray_to_be_refilled(page, device):
    press(page, "Empty main")
    expect(page.get_by_role("meter", name="Sheets in main")).to_have_attribute("aria-valuenow", "0")
    press(page, "Print a test page")
    expect(page.get_by_role("alert")).to_contain_text("load iso_a4_210x297mm")
    press(page, "Refill main")
    expect(rows(page)).to_contain_text(["completed"])
    expect(page.get_by_text("499 of 500")).to_be_visible()
    with page.expect_response(lambda response: response.request.method == "PATCH"):
        page.get_by_label("Paper in main").select_option(label="A5")
    press(page, "Empty main")
    expect(page.get_by_text("0 of 500", exact=True)).to_be_visible()
    assert device.info().trays[0].media == "iso_a5_148x210mm"


@pytest.mark.parametrize(
    ("switch", "remedy"),
    [
        ("Out of paper", "Refill the trays"),
        ("Toner out", "Replace the supplies"),
        ("Cover open", "Close the cover"),
        ("Paused", "Resume"),
    ],
)
def test_each_stoppage_has_its_remedy(page, device, switch, remedy):
    page.get_by_role("switch", name=switch).click()
    expect(page.get_by_role("switch", name=switch)).to_be_checked()
    device.print_file(pwg(1))
    press(page, remedy)
    assert device.wait_for_job().state == "completed"
    expect(page.get_by_role("alert")).to_have_text("")


def test_a_fault_is_armed_with_its_parameters(page, device):
    follow(page, "Faults")
    page.get_by_label("Find a fault").fill("double-f")
    expect(page.get_by_role("main").get_by_role("switch")).to_have_count(1)
    press(page, "Options of double-feed")
    page.get_by_label("at_sheet").fill("0")
    press(page, "Arm")
    expect(page.locator(".notice.error")).to_contain_text("at_sheet")
    page.get_by_label("at_sheet").fill("2")
    press(page, "Arm")
    armed = page.get_by_role("region", name="Armed faults")
    expect(armed).to_contain_text("at_sheet: 2")
    assert len(device.wait_for_job(device.scan()).sheets) == 1
    expect(armed).to_contain_text("1 strike")
    expect(page.get_by_role("alert")).to_contain_text("two sheets at once")
    press(page, "Clear the feeder")
    expect(armed).to_contain_text("None")


def test_a_job_name_full_of_markup_stays_text(page, daemon):
    dialogs = []
    page.on("dialog", lambda dialog: dialogs.append(dialog.message))
    client = ipp.Client(daemon, user=MARKUP, headers={"User-Agent": MARKUP})
    asked = {"job_name": MARKUP, "document_name": MARKUP, "job": {"media": "<script>"}}
    client.ask("Print-Job", pwg(1), **asked)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(rows(page).locator(".name")).to_have_text(MARKUP)
    for name, text in {"Findings": "<script>", "Ticket": MARKUP, "Exchanges": MARKUP}.items():
        follow(page, name)
        if name == "Exchanges":
            page.locator("summary").click()
        expect(page.locator("main .stack .stack").first).to_contain_text(text)
        expect(page.locator("body script, [onerror], img[src=x]")).to_have_count(0)
    assert dialogs == []


def test_the_policy_forbids_markup_from_strings_and_inline_code(page, daemon):
    policy = daemon.request("GET", "/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|https?:|data:", policy)
    with page.expect_console_message(), pytest.raises(Exception, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<b>'")
    assert "TrustedHTML" in page.problems.pop()


def test_only_the_panels_own_files_are_served(daemon):
    assert daemon.request("GET", "/panel/app.js").headers["Content-Type"].startswith("text/java")
    for name in ("..%2Fguard.py", "%2e%2e/guard.py", "sign-in.html", "nothing.js", ""):
        assert daemon.request("GET", f"/panel/{name}").status == 404
    assert daemon.request("GET", "/panel/app.js", headers={"Host": "other.example"}).status == 403


def test_it_works_by_keyboard_alone(page, device):
    def tab_to(locator, key="Tab"):
        expect(locator).to_be_visible()
        for _ in range(50):
            if locator.evaluate("element => element === document.activeElement"):
                return
            page.keyboard.press(key)
        pytest.fail(f"{key} does not reach {locator}")

    tab_to(page.get_by_role("button", name="Print a test page"))
    page.keyboard.press("Enter")
    settled(page)
    turn = page.get_by_role("button", name="Turn over")
    tab_to(turn)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog", name="back")).to_be_visible()
    page.keyboard.press("Space")
    expect(page.get_by_role("dialog", name="front")).to_be_visible()
    page.keyboard.press("Escape")
    expect(turn).to_be_focused()

    # A job that arrives moves neither the focus nor the view.
    tab_to(rows(page).get_by_role("link"), "Shift+Tab")
    device.print_file(pwg(1))
    expect(rows(page)).to_have_count(2)
    expect(rows(page).get_by_role("link").last).to_be_focused()
    expect(page.get_by_role("heading", level=1)).to_have_text("Test page")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("document")

    tab_to(page.get_by_role("switch", name="Paper jam"))
    page.keyboard.press("Space")
    expect(page.get_by_role("switch", name="Paper jam")).to_be_checked()
    tab_to(page.get_by_label("Load the feeder"))
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files({"name": "one.tiff", "mimeType": "image/tiff", "buffer": tiff("red")})
    expect(page.locator("[data-source=feeder] .figure")).to_have_text("1 sheet")


def test_a_long_job_fetches_only_the_sheets_in_sight(page, daemon, device):
    fetched = []
    page.on("request", lambda request: ".png" in request.url and fetched.append(request.url))
    device.wait_for_job(device.print_file(pwg(1), copies=250))
    expect(page.get_by_text("Sheets 1\N{EN DASH}20 of 250").first).to_be_visible()
    settled(page)
    page.get_by_label("Go to").first.fill("247")
    page.keyboard.press("Enter")
    expect(page.get_by_alt_text("front of sheet 247")).to_be_in_viewport()
    assert len(fetched) < 12
    assert all("width=" in url for url in fetched)


def test_older_jobs_come_on_request(page, daemon):
    client = ipp.Client(daemon)
    for number in range(1, 33):
        client.do("Create-Job", job_name=f"Letter {number}.")
    expect(rows(page).first).to_contain_text("Letter 32.")
    expect(rows(page)).to_have_count(30)
    press(page, "Show older jobs")
    expect(rows(page).last).to_contain_text("Letter 1.")


def test_a_scan_that_cannot_be_shown_says_why(browser, serve):
    daemon = serve("--set", "scanner.password=secret")
    Client(daemon.url).scan(source="platen", dpi=100)
    with tab(browser) as page:
        page.goto(daemon.url)
        expect(page.locator(".paper").first).to_contain_text("is encrypted")


def test_the_journal_is_live_and_filtered(page, daemon):
    follow(page, "Journal")
    ipp.Client(daemon).printer("printer-name")
    scan(daemon)
    expect(page.locator("summary").last).to_contain_text("Get-Printer-Attributes")
    page.get_by_label("Protocol").select_option(label="eSCL")
    expect(page.locator("summary").last).to_contain_text("ScanJobs")
    page.locator("summary").last.click()
    expect(page.locator("pre").nth(1)).to_contain_text("<pwg:InputSource>Platen</pwg:InputSource>")
    press(page, "Clear")
    expect(page.get_by_text("No exchange matches.")).to_be_visible()


def test_nothing_is_wider_than_a_phone(browser, daemon, device):
    job = ipp.Client(daemon).do("Print-Job", pwg(1), job_name="W" * 200).job_id
    device.wait_for_job()
    views = {"": ".jobs li", "faults": ".kind-row", "journal": "summary", "device": ".tray"}
    views |= {f"jobs/{job}": ".paper", f"jobs/{job}/ticket": ".facts", f"jobs/{job}/headers": "td"}
    with tab(browser, viewport=PHONE, has_touch=True) as page:
        for place, selector in views.items():
            page.goto(f"{device.url}/#/{place}")
            expect(page.locator(selector).first).to_be_visible()
            assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], place
        follow(page, "All jobs")
        expect(rows(page)).to_be_visible()


def test_the_theme_follows_the_system_until_one_is_chosen(page):
    def is_dark():
        expect(page.get_by_role("main")).to_be_visible()
        return np.asarray(seen(page.get_by_role("banner"))).mean() < 128

    assert not is_dark()
    page.emulate_media(color_scheme="dark")
    assert is_dark()
    press(page, "Switch between light and dark")
    page.reload()
    assert not is_dark()
    page.emulate_media(color_scheme="light")


def test_one_sign_in_opens_every_device_of_a_fleet(browser, serve):
    devices = ("label-printer", "document-scanner", "--set", "escl.enabled=false")
    daemon = serve(*devices, "--token", "open+sesame&1")
    # Under a name that is not the device's own, even loopback needs the token.
    first, second = (f"http://fleet.localhost:{device.port}/" for device in daemon.devices)
    assert fetch("GET", daemon.url, headers={"Host": "fleet.localhost"}).status == 403
    with tab(browser) as page:
        page.goto(first)
        for token in ("wrong", "open+sesame&1"):
            expect(page.get_by_label("Token")).to_have_value("")
            page.get_by_label("Token").fill(token)
            press(page, "Open the panel")
        expect(page.get_by_role("button", name="Print a test page")).to_be_visible()
        expect(page.get_by_role("button", name="Scan", exact=True)).to_have_count(0)
        assert page.url == first
        page.get_by_role("button", name="2 devices").click()
        expect(page.get_by_role("dialog").get_by_role("link")).to_have_count(2)
        page.keyboard.type("scans")
        page.keyboard.press("Enter")
        expect(page).to_have_url(f"{second}#/jobs")
        expect(page.get_by_role("button", name="Scan", exact=True)).to_be_visible()
        page.get_by_role("switch", name="Paper jam").click()
        expect(page.get_by_role("switch", name="Paper jam")).to_be_checked()
    assert [len(Client(device.url).faults()) for device in daemon.devices] == [0, 1]


def test_the_panel_comes_back_with_its_daemon(browser, serve):
    daemon = serve("label-printer")
    with tab(browser) as page:
        page.goto(daemon.url)
        expect(page.get_by_role("heading", name="No jobs yet")).to_be_visible()
        daemon.process.send_signal(signal.SIGTERM)
        daemon.process.wait()
        expect(page.get_by_role("alert")).to_contain_text("does not answer")
        Client(serve("label-printer", "--port", daemon.port).url).print_test_page()
        expect(rows(page)).to_contain_text(["completed"])
        expect(page.get_by_role("alert")).to_have_text("")
