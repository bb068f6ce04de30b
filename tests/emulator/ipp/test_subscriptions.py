from concurrent.futures import ThreadPoolExecutor

import pytest

from emulator.ipp import subscriptions
from emulator.ipp.codes import Status
from emulator.ipp.message import Attribute, Tag
from emulator.ipp.monitor import Monitor
from tests.support.ipp import Client
from tests.support.raster import LETTER, page, pwg

TWO_PAGES = pwg(page(1), page(2))
ID = "notify-subscription-id"


def wanting(*events, **more):
    return {"notify_pull_method": "ippget", "notify_events": list(events) or None} | more


def subscribe(ipp, *events, **more):
    reply = ipp.do("Create-Printer-Subscriptions", subscriptions=[wanting(*events, **more)])
    return reply.subscriptions[0][ID]


def poll(ipp, number, first=1, **more):
    given = {"notify_subscription_ids": number, "notify_sequence_numbers": first}
    return ipp.ask("Get-Notifications", **given, **more)


def to_the_end(ipp, number):
    events = []
    while True:
        reply = poll(ipp, number, len(events) + 1, notify_wait=True)
        events += reply.events
        if reply.status != Status.OK:
            assert reply.status == Status.OK_EVENTS_COMPLETE
            assert "notify-get-interval" not in reply.operation
            return events


def test_a_job_subscription_tells_the_life_of_its_job(ipp):
    asked = wanting("job-created", "job-state-changed", "job-progress", notify_user_data=b"mine")
    reply = ipp.do("Print-Job", TWO_PAGES, subscriptions=[asked])
    assert [group.tag for group in reply.message.groups] == [1, 2, 6]
    ipp.print(TWO_PAGES)
    events = to_the_end(ipp, reply.subscriptions[0][ID])
    told = ("notify-subscribed-event", "job-state", "job-impressions-completed")
    story = [tuple(event[name] for name in told) for event in events]
    assert story[0] == ("job-created", "pending", 0)
    assert story[-4:] == [
        ("job-state-changed", "processing", 0),
        ("job-progress", "processing", 1),
        ("job-progress", "processing", 2),
        ("job-state-changed", "completed", 2),
    ]
    assert [event["notify-sequence-number"] for event in events] == [*range(1, len(events) + 1)]
    assert {(e["notify-job-id"], e["notify-user-data"]) for e in events} == {
        (reply.job_id, b"mine")
    }


def test_subscribing_to_a_job_that_exists(ipp):
    job = ipp.do("Create-Job").job_id
    given = {"notify_job_id": job, "subscriptions": [wanting()]}
    number = ipp.do("Create-Job-Subscriptions", **given).subscriptions[0][ID]
    assert ipp.do("Get-Subscriptions", notify_job_id=job).subscriptions == [{ID: number}]
    assert ipp.do("Get-Subscriptions").subscriptions == []
    assert (
        ipp.ask("Renew-Subscription", notify_subscription_id=number).status == Status.NOT_POSSIBLE
    )
    ipp.do("Cancel-Job", job_id=job)
    [event] = to_the_end(ipp, number)
    assert (event["notify-subscribed-event"], event["job-state"]) == ("job-completed", "canceled")
    assert ipp.ask("Create-Job-Subscriptions", **given).status == Status.NOT_POSSIBLE


@pytest.mark.parametrize(
    ("event", "change"),
    [
        ("printer-stopped", {"cover_open": True}),
        ("printer-state-changed", {"supplies": [{"name": "black", "level": 3}]}),
        ("printer-media-changed", {"trays": [{"source": "main", "media": LETTER}]}),
        ("printer-config-changed", {"trays": [{"source": "main", "type": "labels"}]}),
        ("job-stopped", {"trays": [{"source": "main", "sheets": 1}]}),
    ],
)
def test_a_waiting_client_hears_of_a_change(device, ipp, event, change):
    number = subscribe(ipp, event)
    quiet = poll(ipp, number)
    assert (quiet.events, quiet.operation["notify-get-interval"]) == ([], 15)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(poll, ipp, number, notify_wait=True)
        device.change_printer(**change)
        ipp.print(TWO_PAGES)
        assert waiting.result().events[0]["notify-subscribed-event"] == event


def test_a_fault_is_an_event_too(device, ipp):
    number = subscribe(ipp, "printer-stopped")
    device.add_fault("cover-open")
    [event] = poll(ipp, number, notify_wait=True).events
    assert event["printer-state-reasons"] == "cover-open"
    assert poll(ipp, number, 2).events == []


def test_leases_are_renewed_and_run_out(ipp, monkeypatch):
    short, renewed, endless = (subscribe(ipp, notify_lease_duration=s) for s in (100, 100, 0))
    longer = [{"notify_lease_duration": 9000}]
    reply = ipp.do("Renew-Subscription", notify_subscription_id=renewed, subscriptions=longer)
    assert reply.subscriptions == [{"notify-lease-duration": 9000}]
    monkeypatch.setattr(Monitor, "up_time", ipp.printer()["printer-up-time"] + 200)
    assert ipp.do("Get-Subscriptions").subscriptions == [{ID: renewed}, {ID: endless}]
    assert poll(ipp, short).status == Status.NOT_FOUND


def test_subscriptions_can_be_read_canceled_and_reset(device, ipp):
    bob = Client(ipp.uri, "bob")
    mine, other = subscribe(ipp), subscribe(bob)
    [told] = ipp.do("Get-Subscription-Attributes", notify_subscription_id=mine).subscriptions
    assert (told["notify-events"], told["notify-subscriber-user-name"]) == (
        "job-completed",
        "alice",
    )
    assert bob.do("Get-Subscriptions", my_subscriptions=True).subscriptions == [{ID: other}]
    ipp.do("Cancel-Subscription", notify_subscription_id=mine)
    assert ipp.do("Get-Subscriptions").subscriptions == [{ID: other}]
    device.reset()
    assert ipp.do("Get-Subscriptions").subscriptions == []


def test_each_group_gets_its_own_verdict(ipp, monkeypatch):
    monkeypatch.setattr(subscriptions, "MAX_SUBSCRIPTIONS", 1)
    push = {"uri": Attribute.of("notify-recipient-uri", Tag.URI, "mailto:a@example.com")}
    groups = [wanting("job-created", "moon-risen"), push, wanting("moon-risen"), wanting()]
    reply = ipp.ask("Create-Printer-Subscriptions", subscriptions=groups)
    assert reply.status == Status.OK_IGNORED_SUBSCRIPTIONS
    assert [(ID in group, group["notify-status-code"]) for group in reply.subscriptions] == [
        (True, Status.OK_IGNORED_OR_SUBSTITUTED_ATTRIBUTES),
        (False, Status.URI_SCHEME_NOT_SUPPORTED),
        (False, Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED),
        (False, Status.TOO_MANY_SUBSCRIPTIONS),
    ]
    assert reply.subscriptions[0]["notify-events"] == "moon-risen"
    alone = ipp.ask("Create-Printer-Subscriptions", subscriptions=[push])
    assert alone.status == Status.IGNORED_ALL_SUBSCRIPTIONS
    job = ipp.ask("Print-Job", TWO_PAGES, subscriptions=[push])
    assert (job.status, len(job.jobs)) == (Status.OK_IGNORED_SUBSCRIPTIONS, 1)


def test_a_group_without_a_method_fails_the_whole_request(device, ipp):
    reply = ipp.ask("Print-Job", TWO_PAGES, subscriptions=[wanting(), {"notify_events": "none"}])
    assert (reply.status, reply.subscriptions, device.jobs()) == (Status.BAD_REQUEST, [], [])
