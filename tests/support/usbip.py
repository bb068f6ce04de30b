"""A USB/IP client that plays the host's kernel, and a pyusb backend on top of it.

It shares no code with the server: the layouts are written out again here.
"""

import array
import errno
import itertools
import re
import socket
import struct
from types import SimpleNamespace

import usb.backend
import usb.core

STALL, UNLINKED = -32, -104
PATIENCE_S = 60


def _receive(connection, count):
    data = b""
    while len(data) < count:
        chunk = connection.recv(count - len(data))
        if not chunk:
            raise ConnectionResetError("the server closed the connection")
        data += chunk
    return data


def connect(port):
    connection = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def list_devices(port):
    """{busid: (vendor, product, speed, [each interface's protocol])}"""
    devices = {}
    with connect(port) as connection:
        connection.sendall(bytes.fromhex("0111 8005 00000000"))
        assert _receive(connection, 8) == bytes.fromhex("0111 0005 00000000")
        for _ in range(int.from_bytes(_receive(connection, 4))):
            record = _receive(connection, 312)
            speed, vendor, product = struct.unpack_from(">IHH", record, 296)
            protocols = list(_receive(connection, 4 * record[311])[2::4])
            devices[record[256:288].rstrip(b"\0").decode()] = (vendor, product, speed, protocols)
        assert connection.recv(1) == b""
    return devices


class ImportRefused(Exception):
    pass


class Host:
    def __init__(self, port, busid="1-1"):
        self.socket = connect(port)
        self.socket.sendall(bytes.fromhex("0111 8003 00000000") + busid.encode().ljust(32, b"\0"))
        if status := int.from_bytes(_receive(self.socket, 8)[4:]):
            self.socket.close()
            raise ImportRefused(status)
        _receive(self.socket, 312)
        self.finished = {}
        self._seqnums = itertools.count(1)
        self._reads = set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def submit(self, address, data=b"", length=0, setup=bytes(8)):
        seqnum, is_in = next(self._seqnums), address >> 7
        if is_in:
            self._reads.add(seqnum)
        header = (1, seqnum, 0x10001, is_in, address & 15, 0, length or len(data), 0, 0, 0, setup)
        self.socket.sendall(struct.pack(">10I8s", *header) + data)
        return seqnum

    def result(self, seqnum):
        """(status, the data of a read or the count of a write)"""
        while seqnum not in self.finished:
            kind, done, status, count = struct.unpack(">2I12xiI20x", _receive(self.socket, 48))
            assert kind in (3, 4)
            self.finished[done] = (
                status,
                (_receive(self.socket, count) if done in self._reads else count),
            )
        return self.finished.pop(seqnum)

    def unlink(self, victim):
        seqnum = next(self._seqnums)
        self.socket.sendall(struct.pack(">6I24x", 2, seqnum, 0x10001, 0, 0, victim))
        return self.result(seqnum)[0]

    def control(self, request_type, request, value=0, index=0, length=0):
        setup = struct.pack("<BBHHH", request_type, request, value, index, length)
        return self.result(self.submit(request_type & 0x80, length=length, setup=setup))

    def write(self, endpoint, data, piece=65536):
        for at in range(0, len(data), piece):
            part = data[at : at + piece]
            assert self.result(self.submit(endpoint, part)) == (0, len(part))

    def read(self, endpoint, length=16384):
        status, data = self.result(self.submit(endpoint | 0x80, length=length))
        assert status == 0
        return data

    def read_until(self, endpoint, end):
        data = b""
        while end not in data:
            data += self.read(endpoint)
        return data

    def reply(self, endpoint):
        """(status, body) of one reply with a Content-Length."""
        head, _, body = self.read_until(endpoint, b"\r\n\r\n").partition(b"\r\n\r\n")
        length = int(re.search(rb"(?i)content-length: (\d+)", head)[1])
        while len(body) < length:
            body += self.read(endpoint)
        assert len(body) == length
        return int(head.split()[1]), body

    def is_closed(self):
        try:
            while self.socket.recv(65536):
                pass
        except ConnectionResetError:
            pass
        return True


_LAYOUTS = {
    1: (
        "<H4B3H4B",
        "bcdUSB bDeviceClass bDeviceSubClass bDeviceProtocol bMaxPacketSize0 idVendor idProduct"
        " bcdDevice iManufacturer iProduct iSerialNumber bNumConfigurations",
    ),
    2: (
        "<H5B",
        "wTotalLength bNumInterfaces bConfigurationValue iConfiguration bmAttributes bMaxPower",
    ),
    4: (
        "<7B",
        "bInterfaceNumber bAlternateSetting bNumEndpoints bInterfaceClass bInterfaceSubClass"
        " bInterfaceProtocol iInterface",
    ),
    5: ("<BBHB", "bEndpointAddress bmAttributes wMaxPacketSize bInterval"),
}


def _parse(data, **more):
    layout, names = _LAYOUTS[data[1]]
    fields = dict(zip(names.split(), struct.unpack_from(layout, data, 2), strict=True))
    return SimpleNamespace(
        bLength=data[0], bDescriptorType=data[1], extra_descriptors=[], **fields, **more
    )


class Backend(usb.backend.IBackend):
    """Lets pyusb reach attached `Host`s with no kernel and no libusb."""

    def __init__(self, *hosts):
        self._hosts = hosts
        self._trees = {host: self._read_configuration(host) for host in hosts}

    @staticmethod
    def _read_configuration(host):
        data = host.control(0x80, 6, 0x200, 0, 4096)[1]
        configuration = _parse(data, interfaces={})
        while data := data[data[0] :]:
            if data[1] == 4:
                setting = _parse(data, endpoints=[])
                configuration.interfaces.setdefault(setting.bInterfaceNumber, []).append(setting)
            elif data[1] == 5:
                setting.endpoints.append(_parse(data, bRefresh=0, bSynchAddress=0))
            else:
                setting.extra_descriptors += data[: data[0]]
        return configuration

    def enumerate_devices(self):
        return self._hosts

    def get_device_descriptor(self, host):
        place = {"bus": 1, "address": 2 + self._hosts.index(host), "speed": 3}
        data = host.control(0x80, 6, 0x100, 0, 18)[1]
        return _parse(data, port_number=None, port_numbers=None, **place)

    def get_configuration_descriptor(self, host, configuration):
        return self._trees[host]

    def get_interface_descriptor(self, host, interface, alternate, configuration):
        return self._trees[host].interfaces[interface][alternate]

    def get_endpoint_descriptor(self, host, endpoint, *place):
        return self.get_interface_descriptor(host, *place).endpoints[endpoint]

    def open_device(self, host):
        return host

    def close_device(self, host):
        pass

    def claim_interface(self, host, interface):
        pass

    def release_interface(self, host, interface):
        pass

    def get_configuration(self, host):
        return host.control(0x80, 8, length=1)[1][0]

    def set_configuration(self, host, value):
        host.control(0x00, 9, value)

    def set_interface_altsetting(self, host, interface, alternate):
        host.control(0x01, 11, alternate, interface)

    def ctrl_transfer(self, host, request_type, request, value, index, buffer, timeout):
        return self._finish(host.control(request_type, request, value, index, len(buffer)), buffer)

    def bulk_write(self, host, address, interface, data, timeout):
        return self._finish(host.result(host.submit(address, bytes(data))), None)

    def bulk_read(self, host, address, interface, buffer, timeout):
        return self._finish(host.result(host.submit(address, length=len(buffer))), buffer)

    @staticmethod
    def _finish(result, buffer):
        status, data = result
        if status:
            raise usb.core.USBError("Pipe error", errno=errno.EPIPE)
        if isinstance(data, int):
            return data
        buffer[: len(data)] = array.array("B", data)
        return len(data)
