"""An IPP client that costs as little as it can, so that the server is what gets measured."""

import re
import socket

from emulator.ipp.codec import encode
from emulator.ipp.codes import Status
from tests.support import ipp

_JOB_ID = re.compile(rb"\x21\0\x06job-id\0\x04(....)", re.DOTALL)
_JOB_STATE = re.compile(rb"\x23\0\x09job-state\0\x04\0\0\0(.)", re.DOTALL)
_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)
_CANCELED, _COMPLETED = 7, 9


class Connection:
    """One persistent connection."""

    def __init__(self, server):
        self._client = ipp.Client(server.ipp)
        self._socket = socket.create_connection(("127.0.0.1", server.port), timeout=300)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._head = (
            f"POST /ipp/print HTTP/1.1\r\nHost: localhost:{server.port}\r\n"
            "Content-Type: application/ipp\r\nContent-Length: %d\r\n\r\n"
        ).encode()
        self._print_job = self.request("Print-Job", document_format="image/pwg-raster")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def request(self, operation, **attributes):
        return encode(self._client.message(operation, **attributes))

    def post(self, request, document=b""):
        """The body of the reply."""
        self._socket.sendall(self._head % (len(request) + len(document)) + request)
        if document:
            self._socket.sendall(document)
        reply = self._receive()
        while b"\r\n\r\n" not in reply:
            reply += self._receive()
        head, _, body = reply.partition(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        while len(body) < int(_LENGTH.search(head)[1]):
            body += self._receive()
        return body

    def submit(self, document):
        """Print-Job. Returns the job's id and the reply."""
        reply = self.post(self._print_job, document)
        assert int.from_bytes(reply[2:4]) == Status.OK, reply
        return int.from_bytes(_JOB_ID.search(reply)[1]), reply

    def print(self, document):
        """Print-Job, then Get-Job-Attributes until the job is completed. Returns its id."""
        job_id, reply = self.submit(document)
        question = None
        while (state := _JOB_STATE.search(reply)[1][0]) < _CANCELED:
            question = question or self.request(
                "Get-Job-Attributes", job_id=job_id, requested_attributes="job-state"
            )
            reply = self.post(question)
        assert state == _COMPLETED, reply
        return job_id

    def _receive(self):
        data = self._socket.recv(2**16)
        assert data, "the server closed the connection"
        return data
