"""A stand-in on loopback for the hosts of the public datasets, which can be made to fail."""

import io
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import PurePosixPath

from tests.support.scans import phantom, save


def _tgz(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


class Mirror(ThreadingHTTPServer):
    """`faults` maps the end of a path to "altered", "cut", "absent" or "held"."""

    def __init__(self, shared, scratch):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.shared, self.scratch = shared, scratch
        self.faults, self.requests, self.release = {}, [], threading.Event()

    def address_of(self, name):
        path = "files/eegmmidb/1.0.0" if name == "physionet" else name  # MNE insists on it
        return f"http://127.0.0.1:{self.server_port}/{path}/"

    def content(self, name):
        if not name.startswith("adhd40_"):
            return (self.shared / "eeg" / name).read_bytes()
        subject = name.removeprefix("adhd40_").removesuffix(".tgz")
        if subject == "metadata":
            return _tgz({"ADHD200_40subs_motion_parameters_and_phenotypics.csv": b"Subject\n1\n"})
        scan = save(self.scratch / "scan.nii.gz", phantom(seed=int(subject))[0]).read_bytes()
        start = f"data/{subject}/{subject}"
        return _tgz(
            {f"{start}_rest_tshift_RPI_voreg_mni.nii.gz": scan, f"{start}_regressors.csv": b"a\n"}
        )

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.release.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.requests.append(self.path)
        self.send_error(404)

    def do_GET(self):
        mirror = self.server
        mirror.requests.append(self.path)
        fault = next((f for end, f in mirror.faults.items() if self.path.endswith(end)), None)
        if fault == "absent":
            self.send_error(404)
            return
        if fault == "held":
            mirror.release.wait()
        content = mirror.content(PurePosixPath(self.path).name)
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write({"altered": content[::-1], "cut": content[:999]}.get(fault, content))

    def log_message(self, *arguments):
        pass
