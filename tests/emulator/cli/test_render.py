import json

import pytest
from PIL import Image

from emulator.cli import main
from tests.support.raster import page, pwg, urf


@pytest.fixture
def render(tmp_path, capsys):
    def run(data, *options):
        if data is not None:
            (tmp_path / "in.pwg").write_bytes(data)
        with pytest.raises(SystemExit) as stop:
            main(["render", str(tmp_path / "in.pwg"), "-o", str(tmp_path / "out"), *options])
        out, err = capsys.readouterr()
        return stop.value.code, sorted(path.name for path in tmp_path.glob("out/*")), out, err

    return run


def test_sheets_become_files_and_the_back_follows_sheet_back(render, tmp_path):
    header, rows = page(2, duplex=1, dpi=96)
    stream = pwg(page(1, duplex=1, dpi=96), (header, rows), page(3))
    status, names, _, err = render(stream)
    assert (status, err) == (0, "")
    assert names == ["sheet-001-back.png", "sheet-001-front.png", "sheet-002-front.png"]
    for options, back in [
        ((), rows),
        (("--sheet-back", "Rotated"), rows[::-1]),
        (("--profile", "office-mfp"), rows[::-1]),
        (("--sheet-back", "rotated", "--raw"), rows),
    ]:
        render(stream, *options)
        assert Image.open(tmp_path / "out/sheet-001-back.png").tobytes() == back


def test_sheet_back_overrides_the_profiles_value_for_apple_raster_too(render, tmp_path):
    header, rows = page(2, duplex=1)
    options = ("--set", "printer.urf.sheet_back=normal", "--sheet-back", "rotated")
    render(urf(page(1, duplex=1), (header, rows)), *options)
    assert Image.open(tmp_path / "out/sheet-001-back.png").tobytes() == rows[::-1]


def test_sheets_of_an_earlier_run_go_and_other_files_stay(render, tmp_path):
    render(pwg(page(), page()))
    (tmp_path / "out/sheet-notes.png").touch()
    assert render(pwg(page()))[1] == ["sheet-001-front.png", "sheet-notes.png"]


def test_damage_exits_1_and_keeps_the_pages_before_it(render):
    status, names, _, err = render(pwg(page(), page())[:-9])
    assert (status, names) == (1, ["sheet-001-front.png"])
    assert "raster.truncated (page 2, row " in err


def test_a_named_profile_judges_the_file(render):
    status, _, out, _ = render(pwg(page()), "--profile", "mono-laser", "--json")
    (finding,) = json.loads(out)["findings"]
    assert (status, finding["code"]) == (1, "print.resolution-unsupported")


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (None, (), "No such file"),
        (b"", ("--media", "a4"), "iso_a4_210x297mm"),
        (b"", ("--profile", "label-printer", "--sides", "two-sided-long-edge"), "one side"),
        (b"", ("--profile", "mono-laser", "--dpi", "123"), "has 300, 600"),
        (b"", ("--profile", "tiny-scanner", "--sheet-back", "normal"), "has no printer"),
    ],
)
def test_wrong_usage_exits_2_with_one_line(render, data, options, words):
    status, _, _, err = render(data, *options)
    assert (status, err.count("\n")) == (2, 1)
    assert words in err
