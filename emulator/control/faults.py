"""Arming, listing and removing faults."""

from typing import Any

import msgspec
from aiohttp import web

from emulator.control.endpoint import SITE, Api, ApiError, json_table, number, reply
from emulator.faults.catalogue import FaultKind, catalogue
from emulator.faults.registry import make_fault
from firmware_sim.faults import MAX_ARMED, ArmedFault

api = Api()


class ListedFault(msgspec.Struct, kw_only=True):
    """An armed fault. Its parameters stand beside these fields."""

    id: int
    name: str
    strikes: int
    spent: bool


class FaultList(msgspec.Struct):
    faults: list[ListedFault]


class FaultCatalogue(msgspec.Struct):
    faults: list[FaultKind]


def _listed(armed: ArmedFault) -> dict[str, Any]:
    listed = ListedFault(
        id=armed.id, name=armed.fault.keyword(), strikes=armed.strikes, spent=armed.spent
    )
    parameters = msgspec.to_builtins(armed.fault, enc_hook=lambda value: value.as_toml())
    return {**parameters, **msgspec.structs.asdict(listed)}


@api.on("GET", "/fault-kinds", gives=FaultCatalogue)
async def list_fault_kinds(request: web.Request) -> web.Response:
    """Every fault that can be armed, with its parameters."""
    return reply(FaultCatalogue(catalogue()))


@api.on("GET", "/faults", gives=FaultList)
async def list_faults(request: web.Request) -> web.Response:
    """The armed faults, oldest first."""
    return reply({"faults": [_listed(a) for a in request.app[SITE].station.chassis.faults]})


@api.on("POST", "/faults", takes=dict[str, Any], gives=ListedFault, status=201)
async def add_fault(request: web.Request) -> web.Response:
    """Arm a fault, such as `{"name": "paper-jam", "at_sheet": 2, "times": 1}`."""
    fault = make_fault(await json_table(request))
    faults = request.app[SITE].station.chassis.faults
    if len(faults) >= MAX_ARMED:
        raise ApiError(409, f"at most {MAX_ARMED} faults can be armed; remove some")
    return reply(_listed(faults.add(fault)), 201)


@api.on("DELETE", "/faults", status=204)
async def clear_faults(request: web.Request) -> web.Response:
    """Remove every fault. That also clears a jam."""
    request.app[SITE].station.chassis.faults.clear()
    return web.Response(status=204)


@api.on("DELETE", "/faults/{id}", status=204)
async def remove_fault(request: web.Request) -> web.Response:
    """Remove one fault."""
    fault_id = number(request, "id")
    if not request.app[SITE].station.chassis.faults.remove(fault_id):
        raise ApiError(404, f"no armed fault has the id {fault_id}")
    return web.Response(status=204)
