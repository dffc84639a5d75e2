"""Downloads from a server of the test's, on loopback, that misbehaves as it is told."""

import base64
import gzip
import hashlib
import socket
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from doryben.catalogue import download
from doryben.catalogue.datasets import RemoteFile, Unavailable, all_datasets, find

CONTENT = b"\x89HDF\r\n\x1a\n" + bytes(range(256)) * 40
PAGE = b"\n<!DOCTYPE html><html><body>Please log in</body></html>"
ACCESS = all_datasets()["hic-control"].file.access


class Handler(BaseHTTPRequestHandler):
    """Each request takes the next fault of `server.faults`; past the last it is served well."""

    def do_GET(self):
        self.server.seen.append(self.headers)
        fault = self.server.faults.pop(0) if self.server.faults else {}
        content = fault.get("content", CONTENT)
        wanted = None if fault.get("no_ranges") else self.headers["Range"]
        start = int(wanted[6:-1]) if wanted else 0
        self.send_response(fault.get("status", 206 if wanted else 200))
        headers = {"Content-Length": len(content) - start, "ETag": hash(content)}
        if wanted:
            headers["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
        for name, value in (headers | fault.get("headers", {})).items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(content[start : fault.get("cut")])
        time.sleep(fault.get("stall", 0))

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.setenv("DORYBEN_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("DORYBEN_OFFLINE")
    monkeypatch.delenv(ACCESS.variable, raising=False)
    monkeypatch.setattr(download, "_unreachable", set())

    def serve(*faults, hashed=True, access=None):
        server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        stack.callback(server.shutdown)
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        server.faults, server.seen = list(faults), []
        url = f"http://127.0.0.1:{server.server_port}/map.mcool"
        digest = hashlib.sha256(CONTENT).hexdigest() if hashed else None
        server.file = RemoteFile("map.mcool", url, len(CONTENT), digest, access)
        return server

    with ExitStack() as stack:
        yield serve


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=taken.append))
    return taken


def obtained(file):
    return download.obtain(file, print).read_bytes()


def ranges(server):
    return [headers["Range"] for headers in server.seen]


@pytest.mark.parametrize("hashed", [True, False])
def test_a_cut_download_goes_on_where_it_stopped(serve, hashed, tmp_path):
    cuts = range(1000, 10_001, 1000)  # More cuts than there are tries without progress.
    server = serve(*({"cut": cut} for cut in cuts), hashed=hashed)
    assert obtained(server.file) == CONTENT
    assert ranges(server) == [None, *(f"bytes={cut}-" for cut in cuts)]
    assert [file.name for file in tmp_path.iterdir()] == ["map.mcool"]


def test_the_next_fetch_goes_on_after_one_that_gave_up(serve, pauses):
    server = serve({"cut": 10_200}, *[{"status": 503}] * 5, hashed=False)
    with pytest.raises(Unavailable, match=r"503.*goes on after the 10\.2 kB"):
        obtained(server.file)
    assert pauses == [1, 2, 4, 8, 16] and find(server.file, print) is None
    assert obtained(server.file) == CONTENT and ranges(server)[-1] == "bytes=10200-"


@pytest.mark.parametrize("hashed", [True, False])
def test_parts_of_two_editions_are_never_joined(serve, hashed):
    earlier = CONTENT[:8] + CONTENT[8:][::-1]
    assert obtained(serve({"content": earlier, "cut": 5000}, hashed=hashed).file) == CONTENT


def test_a_server_without_ranges_starts_anew_but_not_for_ever(serve):
    cut = {"cut": 5000, "no_ranges": True}
    with pytest.raises(Unavailable, match="was cut, 6 times"):
        obtained(serve(*[cut] * 20).file)
    assert obtained(serve(cut, {"no_ranges": True}).file) == CONTENT


def test_too_many_requests_means_wait(serve, pauses):
    def busy(after):
        return {"status": 429, "headers": {"Retry-After": after}}

    assert obtained(serve(busy(30), busy("soon")).file) == CONTENT
    assert pauses == [30, 2]
    with pytest.raises(Unavailable, match=r"429.*asks to wait 3,?600 s"):
        obtained(replace(serve(busy(3600)).file, name="other.mcool"))


def test_a_stall_is_tried_again_and_does_not_condemn_the_host(serve, monkeypatch):
    monkeypatch.setattr(download, "_TIMEOUT_S", 0.1)
    server = serve(*[{"cut": 5000, "stall": 0.4}] * 6)
    with pytest.raises(Unavailable, match="sent nothing"):
        obtained(server.file)
    monkeypatch.setattr(download, "_TIMEOUT_S", 15)
    assert obtained(server.file) == CONTENT


def test_a_host_that_takes_no_connection_is_not_asked_for_each_file(serve, pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        file = replace(serve().file, url=f"http://127.0.0.1:{closed.getsockname()[1]}/a")
        for name in "a", "b":
            with pytest.raises(Unavailable, match="cannot be reached"):
                obtained(replace(file, name=name))
    assert len(pauses) == 1


@pytest.mark.parametrize("hashed", [True, False])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"content": PAGE}, "a web page"),
        ({"content": PAGE, "headers": {"Content-Type": "text/html"}}, "a web page"),
        ({"content": b'{"error": 1}'}, "wrong SHA-256|does not begin as"),
        ({"content": b""}, "wrong SHA-256|does not begin as"),
    ],
)
def test_what_is_not_the_file_is_not_cached(serve, fault, cause, hashed, tmp_path):
    with pytest.raises(Unavailable, match=cause):
        obtained(serve(fault, hashed=hashed).file)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("hashed", [True, False])
def test_another_file_of_that_name_is_neither_used_nor_lost(serve, hashed, tmp_path):
    (tmp_path / "map.mcool").write_bytes(PAGE)
    assert obtained(serve(hashed=hashed).file) == CONTENT
    assert (tmp_path / "map.mcool.replaced-1").read_bytes() == PAGE


def test_two_downloads_at_once_make_one_file(serve):
    server, found = serve({"cut": 5000, "stall": 0.2}), []
    both = [threading.Thread(target=lambda: found.append(obtained(server.file))) for _ in "ab"]
    for step in threading.Thread.start, threading.Thread.join:
        list(map(step, both))
    assert found == [CONTENT] * 2 and len(server.seen) == 2


def test_the_key_goes_to_the_portal_alone_and_ranges_to_its_storage_alone(serve, monkeypatch):
    storage = serve({"cut": 5000})
    redirect = {"status": 307, "headers": {"Location": storage.file.url}}
    portal = serve(redirect, redirect, hashed=False, access=ACCESS)
    monkeypatch.setenv("DORYBEN_4DN_KEY", "me:hush")
    assert obtained(portal.file) == CONTENT
    key = f"Basic {base64.b64encode(b'me:hush').decode()}"
    assert [headers["Authorization"] for headers in portal.seen] == [key, key]
    assert not any(headers["Authorization"] for headers in storage.seen)
    assert ranges(portal) == [None, None] and ranges(storage)[-1] == "bytes=5000-"


@pytest.mark.parametrize(
    ("key", "cause"),
    [("", "needs a key"), ("me:hush", "refuses the key"), ("hush", "another form")],
)
def test_a_refusal_says_how_to_get_a_key(serve, monkeypatch, key, cause):
    monkeypatch.setenv("DORYBEN_4DN_KEY", key)
    with pytest.raises(Unavailable, match=f"{cause}.*profile page.*DORYBEN_4DN_KEY=ID:") as error:
        obtained(serve({"status": 403}, hashed=False, access=ACCESS).file)
    assert "hush" not in str(error.value)


def test_a_part_that_the_server_s_file_is_too_short_for_is_dropped(serve):
    assert obtained(serve({"cut": 5000}, {"status": 416}).file) == CONTENT


def test_a_compressed_answer_is_unpacked(serve):
    packed = {"content": gzip.compress(CONTENT), "headers": {"Content-Encoding": "gzip"}}
    assert obtained(serve(packed, hashed=False).file) == CONTENT


def test_a_file_that_the_disk_cannot_hold_is_not_begun(serve):
    server = serve()
    with pytest.raises(Unavailable, match=r"no room.*DORYBEN_CACHE"):
        obtained(replace(server.file, size=10**18))
    assert not server.seen
