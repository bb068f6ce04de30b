"""The OpenAPI description, held true by validators that are not ours."""

import io

import jsonschema
import openapi_spec_validator
from PIL import Image

from emulator.testing import Device
from tests.support.daemon import fetch
from tests.support.wire import scan

PREFIX = "/api/v1"


def png():
    file = io.BytesIO()
    Image.new("L", (200, 200), 90).save(file, "PNG", dpi=(100, 100))
    return file.getvalue()


def test_every_route_answers_as_described(test_pwg):
    with Device(usbip=0) as device:
        description = fetch("GET", f"{device.url}{PREFIX}/openapi.json").json()
        openapi_spec_validator.validate(description)
        job = device.wait_for_job(device.print_file(test_pwg))
        scan(device)
        fault = device.add_fault("delay", protocol="twain")
        key = device.add_device("tiny-scanner").key
        bodies = {
            "post /devices": {"profile": "mono-laser", "name": "Hall"},
            "patch /printer": {"cover_open": False},
            "post /feeder": png(),
            "put /platen": png(),
            "post /faults": {"name": "paper-jam", "at_sheet": 2},
        }
        root = description["servers"][0]["url"] if "servers" in description else ""
        calls = [
            (method, path, operation)
            for path, methods in description["paths"].items()
            for method, operation in methods.items()
        ]
        # What takes things away goes last, and the narrower before the wider.
        calls.sort(key=lambda c: (c[1].endswith("/reset"), c[0] == "delete", -len(c[1])))
        assert len(calls) >= 28
        for method, path, operation in calls:
            if path.endswith("/events"):
                continue
            the_id = fault if "/faults/" in path else job.id
            url = (
                device.url + root + path.format(id=the_id, sheet=1, side="front", number=1, key=key)
            )
            body = bodies.get(f"{method} {path.removeprefix(PREFIX)}")
            assert ("requestBody" in operation) == (body is not None), path
            reply = fetch(method.upper(), url, body)
            assert reply.status < 300, (path, reply.body)
            content = operation["responses"][str(reply.status)].get("content", {})
            assert bool(content) == bool(reply.body), path
            if "application/json" in content:
                schema = content["application/json"]["schema"]
                whole = {**schema, "components": description["components"]}
                jsonschema.Draft202012Validator(whole).validate(reply.json())
            elif content and "application/octet-stream" not in content:
                assert reply.headers["Content-Type"] in content


def test_a_refusal_is_json_that_names_the_cause(scanner):
    for method, path, status, words in [
        ("GET", "/nothing", 404, "openapi.json"),
        ("PUT", "/jobs", 405, "openapi.json"),
        ("GET", "/jobs?wiat=1", 400, "did you mean 'wait'"),
        ("GET", "/jobs?wait=-1", 400, "wait"),
        ("GET", "/jobs?wait=nan", 400, "query parameter"),
        ("GET", "/jobs/latest", 404, "no job yet"),
        ("POST", "/faults", 400, "JSON object"),
        ("POST", "/feeder", 400, "the body"),
        ("POST", "/usb/unplug", 409, "--usbip"),
    ]:
        reply = fetch(method, scanner.url + PREFIX + path)
        assert (reply.status, words in reply.json()["error"]) == (status, True), reply.body
