"""The download of public data, from a server of our own on loopback."""

import hashlib
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from bargw import BargwError, datasets
from bargw.datasets.__main__ import main
from bargw.datasets.download import download

FILES = {"day/a.csv": b"1,2\n", "day/b.csv": b"3,4\n"}
CHECKSUMS = {path: hashlib.sha256(content).hexdigest() for path, content in FILES.items()}


@pytest.fixture
def host(monkeypatch):
    """Serves FILES, after the replies queued in `mishaps`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path[1:])
            status, body = server.mishaps.pop(0) if server.mishaps else (200, FILES[self.path[1:]])
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.mishaps = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/"
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.glob("*/*")}


def test_a_busy_host_and_a_damaged_file_are_tried_again(host, tmp_path):
    host.mishaps += [(429, b""), (200, b"1,")]
    assert download(host.url, CHECKSUMS, tmp_path, first_wait=0) == 2
    assert contents(tmp_path) == FILES and len(host.asked) == 4


def test_a_failed_download_resumes(host, tmp_path):
    host.mishaps += [(200, FILES["day/a.csv"]), (404, b"")]
    with pytest.raises(BargwError, match="b.csv: the host answered 404"):
        download(host.url, CHECKSUMS, tmp_path, first_wait=0)
    assert list(contents(tmp_path)) == ["day/a.csv"]
    assert download(host.url, CHECKSUMS, tmp_path) == 1 and contents(tmp_path) == FILES


def test_the_command_fills_the_cache_with_a_progress_bar(host, tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("BARGW_DATA", raising=False)
    monkeypatch.setattr(datasets, "_cache", lambda: tmp_path)
    monkeypatch.setattr(datasets, "checksums", lambda name: CHECKSUMS)
    assert not datasets.is_present("wakamoto2022")
    assert main(["--url", host.url]) == 0 and "2/2" in capsys.readouterr().err
    assert datasets.is_present("wakamoto2022")


def test_a_folder_of_data_is_only_read(host, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("BARGW_DATA", str(tmp_path))
    assert main(["--url", host.url]) == 2 and "make data" in capsys.readouterr().err
    assert host.asked == [] and list(tmp_path.iterdir()) == []


def test_a_damaged_film_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("BARGW_DATA", str(tmp_path))
    path = datasets.folder("wakamoto2022") / next(iter(datasets.checksums("wakamoto2022")))
    path.parent.mkdir(parents=True)
    path.write_bytes(b"1,2\n")
    with pytest.raises(BargwError, match="damaged"):
        datasets.load("wakamoto2022")
