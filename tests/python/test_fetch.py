"""fetch_benchmark, against servers that these tests start on loopback."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from numpy.testing import assert_array_equal

from rankmedian.datasets import _fetch, fetch_benchmark

CONTENTS = b"A1,L1,L2,L3\n0.5,2,3,1\n1.5,3,1,2\n"
CHECKSUMS = dict(_fetch._SHA256)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(CONTENTS)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = [], 200, CONTENTS
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(_fetch, "_SOURCE", f"http://127.0.0.1:{server.server_port}/ranks")
        monkeypatch.setitem(_fetch._SHA256, "iris", hashlib.sha256(CONTENTS).hexdigest())
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_a_set_is_downloaded_once_and_again_if_its_copy_is_damaged(server, tmp_path, monkeypatch):
    monkeypatch.setenv("RANKMEDIAN_DATA", str(tmp_path / "new"))
    for _ in range(2):
        assert_array_equal(fetch_benchmark("iris").Y, [[2, 3, 1], [3, 1, 2]])
    assert server.requests == ["/ranks/iris.csv"]
    (tmp_path / "new/iris.csv").write_bytes(CONTENTS[:-10])
    assert len(fetch_benchmark("iris").Y) == len(server.requests) == 2


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (200, CONTENTS.replace(b"0.5", b"0.6"), "checksum"),
        (200, CONTENTS[:20], "cut short"),
        (404, CONTENTS, "Could not download.*Not Found"),
    ],
)
def test_a_bad_download_leaves_nothing_behind(server, tmp_path, status, body, message):
    server.status, server.body = status, body
    with pytest.raises(OSError, match=message):
        fetch_benchmark("iris", data_home=tmp_path)
    assert not list(tmp_path.iterdir())


def test_offline_the_message_says_where_to_put_the_file(server, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(OSError, match=r"offline.*save it as .*iris\.csv"):
            fetch_benchmark("iris", data_home=tmp_path, base_url=url)


def test_an_unknown_name_lists_the_sets(server):
    with pytest.raises(ValueError, match="authorship, bodyfat"):
        fetch_benchmark("../iris")
    assert not server.requests


def test_the_checksums_are_those_of_the_public_files(shared):
    files = (shared / "data/kebi").glob("*.csv")
    assert {f.stem: hashlib.sha256(f.read_bytes()).hexdigest() for f in files} == CHECKSUMS
