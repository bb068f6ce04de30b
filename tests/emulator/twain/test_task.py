"""The task language, with no daemon: structure, exceptions, vendors, the reply and its reasons."""

import copy
import functools
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator.twain.task.actions import evaluate
from emulator.twain.task.attributes import ATTRIBUTES
from emulator.twain.task.items import MAX_ITEMS, STANDARD_VENDOR
from firmware_sim.chassis import Chassis
from firmware_sim.profile import load_profile
from firmware_sim.scanner import Scanner
from tests.support.twain import FOREIGN, attribute, configure, pixels, simple, source, stream, task

LEVELS = ["action", "stream", "source", "pixelFormat", "attribute", "value"]
SUCCESS = {"success": True}


def path_to(level):
    return ".".join(f"{each}s[0]" for each in LEVELS[: LEVELS.index(level) + 1])


def item_at(the_task, level):
    item = the_task
    for each in LEVELS[: LEVELS.index(level) + 1]:
        item = item[f"{each}s"][0]
    return item


def plain():
    return task(configure(stream(source("feeder", pixels("gray8", resolution=150)))))


def spoiled(level, **members):
    the_task = plain()
    item_at(the_task, level).update({level: "nonsense", **members})
    return the_task


def failure(key, code="invalidValue"):
    return {"success": False, "code": code, "jsonKey": key}


def results(evaluation):
    return [action["results"] for action in evaluation.reply["actions"]]


def accepted(evaluation):
    listed = item_at(evaluation.reply, "pixelFormat").get("attributes", [])
    return {each["attribute"]: each["values"][0]["value"] for each in listed}


def first_image(evaluation):
    return evaluation.scan.channels[0].choices[0]


@functools.cache
def scanner_of(name="office-mfp", *overrides):
    profile = load_profile(name, overrides)
    return Scanner(Chassis(profile=profile)), profile


@pytest.fixture(scope="module")
def run():
    def run(the_task, *profile_and_settings):
        scanner, profile = scanner_of(*profile_and_settings)
        return evaluate(the_task, scanner, profile.twain)

    return run


@pytest.mark.parametrize("level", LEVELS)
def test_a_structural_key_at_the_wrong_level_is_an_invalid_task(run, level):
    below = LEVELS[LEVELS.index(level) + 1 :][:1]
    wrong = {*LEVELS, *(f"{each}s" for each in LEVELS)} - {level, *(f"{each}s" for each in below)}
    for key in wrong:
        the_task = plain()
        item_at(the_task, level).update({key: [], "exception": "ignore"})
        evaluation = run(the_task)
        assert results(evaluation) == [failure(f"{path_to(level)}.{key}", "invalidTask")]
        assert [finding.code for finding in evaluation.findings] == ["twain.invalid-task"]
        assert evaluation.scan is None


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("wrong", [{}, "text", 1, None, ["text"]])
def test_a_container_must_be_an_array_of_objects(run, level, wrong):
    the_task = plain()
    above = LEVELS[: LEVELS.index(level)]
    (item_at(the_task, above[-1]) if above else the_task)[f"{level}s"] = wrong
    key = path_to(level) if isinstance(wrong, list) else path_to(level).removesuffix("[0]")
    assert results(run(the_task)) == [failure(key, "invalidTask")]


def test_the_whole_structure_is_checked_before_any_value(run):
    the_task = spoiled("source", exception="fail")
    the_task["actions"].append({"values": []})
    assert results(run(the_task)) == [failure("actions[1].values", "invalidTask")]


CHOOSERS = [level for level in LEVELS if level != "stream"]


@pytest.mark.parametrize("level", CHOOSERS)
@pytest.mark.parametrize(("exception", "after"), [("fail", []), ("nextAction", [SUCCESS])])
def test_an_exception_holds_wherever_above_it_is_written(run, level, exception, after):
    for written_on in LEVELS[: LEVELS.index(level) + 1]:
        the_task = spoiled(level)
        item_at(the_task, written_on)["exception"] = exception
        the_task["actions"].append(configure())
        evaluation = run(the_task)
        assert results(evaluation) == [failure(f"{path_to(level)}.{level}"), *after]
        name = "nonsense" if level == "action" else "configure"
        assert evaluation.reply["actions"][0]["action"] == name


@pytest.mark.parametrize("level", CHOOSERS[1:])
def test_a_stream_gives_way_to_the_next_by_default(run, level):
    the_task = spoiled(level)
    item_at(the_task, "action")["streams"] += [stream(source("flatbed")), stream(source("feeder"))]
    evaluation = run(the_task)
    assert evaluation.reply["actions"][0]["streams"] == [
        {"name": "stream1", "sources": [{"name": "source0", "source": "flatbed"}]}
    ]
    outcomes = {decision.path: decision.outcome for decision in evaluation.decisions}
    assert outcomes[path_to(level)] == "unsupported"
    assert [outcomes[f"actions[0].streams[{n}]"] for n in range(3)] == [
        "abandoned",
        "used",
        "not-needed",
    ]
    assert not evaluation.findings


@pytest.mark.parametrize("level", CHOOSERS)
def test_the_last_stream_and_the_last_action_ignore_by_default(run, level):
    evaluation = run(spoiled(level))
    assert results(evaluation) == [SUCCESS]
    assert "nonsense" not in json.dumps(evaluation.reply)
    (finding,) = evaluation.findings
    assert finding.code == "twain.item-ignored"
    assert finding.message.startswith(f"{path_to(level)}: ")


def test_an_action_gives_way_to_the_next_by_default(run):
    assert results(run(task({"action": "dance"}, {}))) == [failure("actions[0].action"), SUCCESS]


def test_a_nearer_exception_overrides_an_inherited_one(run):
    the_task = spoiled("attribute", exception="ignore")
    item_at(the_task, "action")["exception"] = "fail"
    assert results(run(the_task)) == [SUCCESS]


def test_next_stream_in_the_last_stream_fails_the_action(run):
    evaluation = run(spoiled("source", exception="nextStream"))
    assert results(evaluation) == [failure(f"{path_to('source')}.source")]


def test_an_unknown_exception_leaves_the_inherited_one(run):
    the_task = spoiled("source", exception="Ignore")
    item_at(the_task, "stream")["exception"] = "fail"
    evaluation = run(the_task)
    assert not results(evaluation)[0]["success"]
    assert [finding.code for finding in evaluation.findings] == ["twain.unknown-exception"]


def test_values_are_alternatives_until_one_has_an_exception_of_its_own(run):
    assert accepted(run(simple(resolution=[-5, 7, 150, 300]))) == {"resolution": 150}
    key = path_to("attribute") + ".values[{}].value"
    assert results(run(simple(resolution=[-5, 7]))) == [failure(key.format(1))]
    own = {"value": 7, "exception": "fail"}
    assert results(run(simple(resolution=[own, 150]))) == [failure(key.format(0))]


def test_the_first_unsupported_attribute_in_the_task_is_the_one_named(run):
    item = pixels("gray8", rotation=45, resolution=7)
    evaluation = run(task(configure(stream(source("any", item)), exception="fail")))
    assert results(evaluation) == [failure(f"{path_to('value')}.value")]


@pytest.mark.parametrize("level", LEVELS)
def test_another_vendors_item_is_skipped_unread_even_if_it_says_fail(run, level):
    evaluation = run(spoiled(level, vendor=FOREIGN, exception="fail", actions="misplaced"))
    assert results(evaluation) == [SUCCESS]
    assert not evaluation.findings
    assert (path_to(level), "skipped") in [(d.path, d.outcome) for d in evaluation.decisions]


@pytest.mark.parametrize("vendor", [STANDARD_VENDOR, STANDARD_VENDOR.upper(), ""])
def test_the_standard_vendor_is_no_vendor(run, vendor):
    assert not results(run(spoiled("source", vendor=vendor, exception="fail")))[0]["success"]


@pytest.mark.parametrize("empty", [{}, {"actions": []}, {"vendor": FOREIGN, "actions": [{}]}])
def test_a_task_with_nothing_in_it_succeeds(run, empty):
    assert run(empty).reply == {"actions": [{"action": "", "results": SUCCESS}]}


def test_the_reply_mirrors_what_was_accepted(run):
    colour = pixels("any", attribute("barcodes", ["all"]), resolution=[7, 300]) | {"name": "mine"}
    the_task = task(configure(stream(source("planetary"), source("any", colour), comment="hi")))
    assert run(the_task | {"locale": "de"}).reply["actions"] == [
        {
            "action": "configure",
            "results": SUCCESS,
            "streams": [
                {
                    "name": "stream0",
                    "sources": [
                        {
                            "name": "source1",
                            "source": "any",
                            "pixelFormats": [
                                {
                                    "name": "mine",
                                    "pixelFormat": "any",
                                    "attributes": [attribute("resolution", 300)],
                                }
                            ],
                        }
                    ],
                }
            ],
        }
    ]


def test_each_configure_starts_from_the_defaults(run):
    the_task = task(*simple(invert="on")["actions"], configure(stream(source("feeder"))))
    image = first_image(run(the_task))
    assert (image.invert, image.dpi, image.pixel_format) == (False, 200, "rgb24")


@pytest.mark.parametrize(
    ("values", "dpi"),
    [
        (["minimum"], 100),
        (["maximum"], 600),
        (["optical"], 600),
        (["preview"], 100),
        ([300.0], 300),
        ([240, "closest"], 200),
        ([260, "closest"], 300),
        ([210, "closestGreaterThan"], 300),
        ([290, "closestLessThan"], 200),
        ([9000, "closestGreaterThan"], 600),
        ([10, "closestLessThan"], 100),
        (["closest", 150], 150),
    ],
)
def test_resolution_keywords_are_answered_with_their_number(run, values, dpi):
    evaluation = run(simple(resolution=values))
    assert accepted(evaluation)["resolution"] == first_image(evaluation).dpi == dpi


@pytest.mark.parametrize(
    ("the_source", "pixel_format", "attributes", "reason"),
    [
        ("feeder", "gray8", {"compression": "group4"}, "jpeg, none"),
        ("feeder", "bw1", {"compression": "jpeg"}, "group4, none"),
        ("feeder", "gray8", {"jpegQuality": 50}, "not jpeg"),
        ("feeder", "gray8", {"threshold": 50}, "not bw1"),
        ("feeder", "rgb24", {"bitDepthReduction": "dynamic"}, "not bw1"),
        ("feeder", "bw1", {"bitDepthReduction": "bayer", "threshold": 9}, "not thresholding"),
        ("feeder", "gray8", {"brightness": 101}, "0 to 100"),
        ("feeder", "gray8", {"brightness": "automatic"}, "0 to 100"),
        ("feeder", "gray8", {"rotation": "automatic"}, "0, 90"),
        ("feeder", "gray8", {"cropping": "automatic", "width": 50000}, "the sheet decides"),
        ("feeder", "gray8", {"cropping": "long", "height": 50000}, "the sheet decides"),
        ("feeder", "gray8", {"offsetX": 200000, "width": 50000}, "to 15900"),
        ("feeder", "gray8", {"sheetSize": "isoA3"}, "isoA4"),
        ("feeder", "gray8", {"sheetSize": "isoA5", "width": 50000}, "sheetSize"),
        ("feeder", "gray8", {"numberOfSheets": 0}, "from 1"),
        ("feeder", "gray8", {"noiseFilter": "auto"}, "not supported"),
        ("feederFront", "gray8", {"imageMerge": "frontAboveRear"}, "both sides"),
        ("feederFront", "gray8", {"flipRotation": "fanfold"}, "rear"),
        ("flatbed", "gray8", {"numberOfSheets": 2}, "1 to 1"),
        ("flatbed", "gray8", {"cropping": "long"}, "feeder"),
        ("flatbed", "gray8", {"continuousScan": "off"}, "feeder"),
        ("flatbed", "gray8", {"doubleFeedDetection": "on"}, "feeder"),
        (
            "feeder",
            "gray8",
            {"doubleFeedDetection": "off", "doubleFeedDetectionResponse": "stop"},
            "is off",
        ),
    ],
)
def test_what_would_not_change_the_scan_is_dropped_with_the_reason(
    run, the_source, pixel_format, attributes, reason
):
    evaluation = run(simple(the_source, pixel_format, exception="ignore", **attributes))
    assert list(accepted(evaluation)) == ["resolution", *list(attributes)[:-1]]
    (dropped,) = [each for each in evaluation.decisions if each.outcome == "ignored"]
    assert reason in dropped.reason


def test_the_order_of_attributes_does_not_matter(run):
    attributes = {"jpegQuality": 30, "compression": "jpeg", "width": "maximum", "offsetX": 15900}
    forward, backward = simple(**attributes), simple(**dict(reversed(attributes.items())))
    assert run(forward).scan == run(backward).scan
    assert accepted(run(forward))["width"] == 200000


def test_sources_of_one_stream_share_one_paper_path(run):
    front = source("feederFront", pixels(numberOfSheets=2))
    rear = source("feederRear", pixels(numberOfSheets=3))
    evaluation = run(task(configure(stream(front, rear, source("flatbed")))))
    reasons = [each.reason for each in evaluation.decisions if each.outcome == "ignored"]
    assert ["2 for it already" in reasons[0], "cannot scan together" in reasons[1]] == [True, True]
    assert evaluation.scan.max_sheets == 2


def test_a_merged_image_and_one_of_the_rear_alone_are_refused_together_in_either_order(run):
    rear, both = source("feederRear"), source("feeder", pixels(imageMerge="frontAboveRear"))
    for sources in ((rear, both), (both, rear)):
        (outcome,) = results(run(task(configure(stream(*sources, exception="fail")))))
        assert outcome.get("jsonKey", "").startswith("actions[0].streams[0].sources[1].")
    assert results(run(task(configure(stream(source("feeder"), both), exception="fail")))) == [
        SUCCESS
    ]


def test_a_small_buffer_refuses_what_does_not_fit_and_keywords_pick_what_does(run):
    def tiny(**attributes):
        return run(simple("any", "rgb24", **attributes), "tiny-scanner", "scanner.buffer=32 KiB")

    top = accepted(tiny(resolution="maximum"))["resolution"]
    assert results(tiny(resolution=top, compression="jpeg"))[0]["code"] == "invalidValue"
    assert first_image(tiny(resolution=top, compression="autoVersion1")).compression == "none"
    assert first_image(tiny(compression="autoVersion1")).compression == "jpeg"


def test_a_number_in_quotes_works_and_a_flag_for_a_switch_does_not(run):
    evaluation = run(simple(exception="ignore", resolution="300", invert=True))
    assert accepted(evaluation) == {"resolution": 300}
    assert [finding.code for finding in evaluation.findings].count("twain.wrong-type") == 2


def test_a_task_has_limits(run):
    for huge in (task(*[{}] * MAX_ITEMS), task(configure(stream(name="n" * 256)))):
        evaluation = run(huge)
        assert results(evaluation)[0]["code"] == "invalidTask"
        assert evaluation.findings[0].code == "twain.too-large"


WORDS = ["on", "off", "maximum", "closest", "long", "fixed", "jpeg", "isoA6", "frontLeftOfRear"]
odd = st.sampled_from([*WORDS, None, True, [], {}, [[1]], "\ud800", 1e400, -1, 1, 90, 150, 99999.5])
attributes = st.builds(
    lambda name, values: attribute(name, *({"value": value} for value in values)),
    st.sampled_from(list(ATTRIBUTES)) | odd,
    st.lists(odd, max_size=4),
)
formats = st.builds(
    lambda name, items: pixels(name, *items),
    st.sampled_from(["bw1", "gray8", "rgb24", "any"]) | odd,
    st.lists(attributes, max_size=8),
)
sources = st.builds(
    lambda name, items, exception: source(name, *items, exception=exception),
    st.sampled_from(["any", "feeder", "feederRear", "flatbed"]) | odd,
    st.lists(formats, max_size=2),
    odd,
)


@settings(max_examples=150)
@given(st.lists(sources, max_size=3))
def test_any_reply_is_a_task_that_is_accepted_whole(run, items):
    evaluation = run(task(configure(stream(*items))))
    json.dumps(evaluation.reply, allow_nan=False)
    for decision in evaluation.decisions:
        decision.reason.encode()
    again = copy.deepcopy(evaluation.reply)
    again["actions"][0]["exception"] = "fail"
    assert run(again).reply == evaluation.reply
    assert run(again).scan == evaluation.scan
