import pytest

from firmware_sim.errors import InklessError
from firmware_sim.faults import CoverOpen, OutOfPaper, PaperJam, TonerOut
from firmware_sim.printer.status import PrinterChange, SupplyChange, TrayChange
from tests.support.printing import codes, marks
from tests.support.raster import A4, page, pwg

THREE = pwg(page(1), page(2), page(3))
LEGAL = "na_legal_8.5x14in"


def load(source="main", **fields):
    return PrinterChange(trays=(TrayChange(source=source, **fields),))


def supply(name, level):
    return PrinterChange(supplies=(SupplyChange(name=name, level=level),))


def assert_stopped(bench, job, printed, reason):
    assert (job.report.state, marks(job)) == ("processing-stopped", printed)
    assert bench.printer.status().state == "stopped"
    assert reason in bench.printer.status().reasons


def assert_goes_on(bench, job):
    bench.settle()
    assert (job.report.state, marks(job)) == ("completed", "1 2 3")
    assert bench.printer.status().state == "idle"


def test_a_tray_runs_out_and_the_job_resumes_after_a_refill(bench):
    bench.printer.update(load(sheets=2))
    assert bench.printer.status().reasons == ("media-low-report",)
    job = bench.print(THREE)
    assert_stopped(bench, job, "1 2", "media-needed")
    assert A4 in job.report.state_message
    bench.printer.update(load(sheets=1))
    assert_goes_on(bench, job)
    assert bench.printer.status().reasons == ("media-empty-warning",)


def test_another_tray_with_the_same_media_takes_over(bench):
    bench.printer.update(load(sheets=1))
    bench.printer.update(load("alternate", media=A4))
    sheets = bench.print(THREE).report.sheets
    assert [sheet.media_source for sheet in sheets] == ["main", "alternate", "alternate"]


@pytest.mark.parametrize("special", [{"type": "stationery-letterhead"}, {"color": "blue"}])
def test_special_paper_goes_only_to_pages_that_name_it(bench, special):
    bench.printer.update(load(**special))
    bench.printer.update(load("alternate", media=A4, sheets=1))
    named = {f"media_{field}": value for field, value in special.items()}
    job = bench.print(pwg(page(1, **named), page(2), page(3)))
    assert [sheet.media_source for sheet in job.report.sheets] == ["main", "alternate"]
    assert_stopped(bench, job, "1 2", "media-needed")


def test_an_attended_printer_never_runs_out(make):
    body = {"trays": [{"source": "main", "capacity": 2}]}
    bench = make(settings=body | {"supplies": [{"name": "black", "impressions": 2}]})
    assert_goes_on(bench, bench.print(THREE))
    status = bench.printer.status()
    assert (status.trays[0].sheets, status.supplies[0].level, status.impressions) == (1, 50, 3)


def test_an_unattended_printer_waits_for_media_that_it_lacks(make):
    bench = make(settings={"attended": False})
    job = bench.print(pwg(page(1), page(2, media=LEGAL), page(3)))
    assert_stopped(bench, job, "1", "media-needed")
    assert codes(job) == ["print.media-not-loaded"]
    bench.printer.update(load("by-pass-tray", media=LEGAL))
    assert_goes_on(bench, job)


def test_toner_drains_and_runs_out(bench):
    bench.printer.update(supply("black", 0.025))
    assert bench.printer.status().reasons == ("toner-low-warning",)
    job = bench.print(THREE)
    assert_stopped(bench, job, "1 2", "toner-empty")
    bench.printer.update(supply("black", 100))
    assert_goes_on(bench, job)


def test_empty_colour_stops_only_colour(bench):
    bench.printer.update(supply("cyan", 0))
    job = bench.print(pwg(page(1), page(2, "srgb_8")))
    assert_stopped(bench, job, "1", "toner-empty")


def test_the_cover(bench):
    bench.printer.update(PrinterChange(cover_open=True))
    job = bench.print(THREE)
    assert_stopped(bench, job, "", "cover-open")
    bench.printer.update(PrinterChange(cover_open=False))
    assert_goes_on(bench, job)


FAULTS = [
    (PaperJam, "media-jam", PrinterChange(jammed=False)),
    (OutOfPaper, "media-needed", load(sheets=9)),
    (CoverOpen, "cover-open", PrinterChange(cover_open=False)),
    (TonerOut, "toner-empty", supply("black", 100)),
]


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize(("kind", "reason", "remedy"), FAULTS)
def test_a_fault_lasts_until_it_is_removed_or_mended(bench, kind, reason, remedy, by_hand):
    armed = bench.chassis.faults.add(kind(at_sheet=2, times=1))
    assert bench.printer.status().state == "idle"
    job = bench.print(THREE)
    assert_stopped(bench, job, "1", reason)
    assert job.report.faults == [kind.keyword()]
    if by_hand:
        bench.printer.update(remedy)
    else:
        bench.chassis.faults.remove(armed.id)
    assert_goes_on(bench, job)
    assert_goes_on(bench, bench.print(THREE))


@pytest.mark.parametrize(
    ("kind", "idle", "reason", "sheets", "level"),
    [
        (CoverOpen, "cover-open", "cover-open", 500, 100),
        (OutOfPaper, "media-empty-warning", "media-needed", 0, 100),
        (TonerOut, "toner-empty-warning", "toner-empty", 500, 0),
    ],
)
def test_a_fault_with_no_limits_shows_before_any_job(bench, kind, idle, reason, sheets, level):
    bench.chassis.faults.add(kind())
    status = bench.printer.status()
    assert (status.reasons, status.trays[0].sheets) == ((idle,), sheets)
    assert [supply.level for supply in status.supplies] == [level, 100, 100, 100]
    job = bench.print(THREE)
    assert_stopped(bench, job, "", reason)
    assert job.report.faults == [kind.keyword()]
    bench.chassis.faults.clear()
    assert_goes_on(bench, job)
    assert bench.printer.status().trays[0].sheets == 497


@pytest.mark.parametrize(
    ("supplies", "reason"),
    [([], "toner-empty"), ([{"name": "black", "type": "ink"}], "marker-supply-empty")],
)
def test_toner_out_stops_a_printer_that_has_no_toner(make, supplies, reason):
    bench = make(settings={"supplies": supplies})
    bench.chassis.faults.add(TonerOut(at_sheet=3))
    assert_stopped(bench, bench.print(THREE), "1 2", reason)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (TrayChange(source="mian"), "did you mean 'main'"),
        (TrayChange(source="main", media="iso_a0_841x1189mm"), "no media size"),
        (TrayChange(source="main", type="vellum"), "no media type"),
        (TrayChange(source="main", sheets=501), "at most 500"),
    ],
)
def test_a_wrong_change_changes_nothing(bench, wrong, message):
    before = bench.printer.status()
    with pytest.raises(InklessError, match=message):
        bench.printer.update(
            PrinterChange(trays=(TrayChange(source="envelope", sheets=0), wrong), paused=True)
        )
    assert bench.printer.status() == before


@pytest.mark.parametrize(
    ("loaded", "size", "state"),
    [
        ("labels", "oe_4x3-label_4x3in", "completed"),
        ("labels", "custom_turned_3x4in", "processing-stopped"),
        ("labels", "custom_long_4x20in", "processing-stopped"),
        ("labels-continuous", "custom_long_4x20in", "completed"),
        ("labels-continuous", "custom_narrow_3x20in", "processing-stopped"),
    ],
)
def test_a_roll_has_one_width_and_a_continuous_one_any_length(make, loaded, size, state):
    trays = [{"source": "main-roll", "media": "oe_4x3-label_4x3in", "type": loaded}]
    media = ["oe_4x3-label_4x3in", "custom_turned_3x4in"]
    bench = make("label-printer", {"attended": False, "trays": trays, "media": media})
    assert bench.print(pwg(page(media=size, dpi=203))).report.state == state
