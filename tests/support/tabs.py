"""What a browser's tab says to the server, without a browser."""

import http.client
import sys
from contextlib import closing
from http.cookies import SimpleCookie
from urllib.parse import urlsplit

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

_ONE_MB = """
import sys
from picard_lab.cli import main
from picard_lab.ui.workshop import quota

quota.UPLOAD_MB, quota._local_upload_mb = 1, lambda: 1
main(["--no-browser", "--host=127.0.0.1", *sys.argv[1:]])
"""
ONE_MB_SERVER = [sys.executable, "-c", _ONE_MB, "--port={port}"]


def connection(server):
    return http.client.HTTPConnection("127.0.0.1", urlsplit(server.url).port, timeout=60)


def get(server, path, **headers):
    with closing(connection(server)) as link:
        link.request("GET", path, headers=headers)
        response = link.getresponse()
        response.text = response.read().decode(errors="replace")
        return response


def web_socket(server, host="127.0.0.1", **headers):
    """`host` is only what the request calls the server, which is always reached on loopback."""
    link = connection(server)
    link.connect()
    address = f"ws://{host}:{link.port}/_stcore/stream"
    return connect(address, sock=link.sock, additional_headers=headers, max_size=None)


def new_cookies(server):
    jar = SimpleCookie()
    for path in ("/Runs", "/_stcore/health"):
        for line in get(server, path).headers.get_all("set-cookie", []):
            jar.load(line)
    return {name: each.value for name, each in jar.items()}


class Tab:
    def __init__(self, server, cookies, stack):
        self.server = server
        cookie = "; ".join(f"{name}={value}" for name, value in cookies.items())
        self.headers = {"Cookie": cookie, "X-Xsrftoken": cookies["_streamlit_xsrf"]}
        self.socket = stack.enter_context(web_socket(server, Cookie=cookie))
        self.stack = stack
        self.socket.send(BackMsg(rerun_script={"page_name": "Runs"}).SerializeToString())
        self.session = self._next("new_session").initialize.session_id
        self._next("script_finished")

    def _next(self, kind):
        while not (message := ForwardMsg.FromString(self.socket.recv(60))).HasField(kind):
            pass
        return getattr(message, kind)

    def _address(self):
        wish = {"request_id": "1", "file_names": ["a"], "session_id": self.session}
        self.socket.send(BackMsg(file_urls_request=wish).SerializeToString())
        return self._next("file_urls_response").file_urls[0].upload_url

    def begin(self, n_bytes, chunked=False):
        """Send all of an upload but its end. Return a function that ends it, for the answer."""
        address, link = self._address(), self.stack.enter_context(closing(connection(self.server)))
        start = b'--x\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n'
        parts = [start + bytes(n_bytes), b"\r\n--x--\r\n"]
        size = {"Content-Length": sum(map(len, parts))}
        if chunked:
            size = {"Transfer-Encoding": "chunked"}
            parts = [b"%x\r\n%b\r\n" % (len(part), part) for part in parts]
            parts[1] += b"0\r\n\r\n"
        form = {"Content-Type": "multipart/form-data; boundary=x"}
        link.request("PUT", address, headers=self.headers | size | form)
        link.send(parts[0])

        def end():
            link.send(parts[1])
            response = link.getresponse()
            response.text, response.address = response.read().decode(), address
            return response

        return end

    def upload(self, n_bytes, chunked=False):
        return self.begin(n_bytes, chunked)()

    def remove(self, uploaded):
        with closing(connection(self.server)) as link:
            link.request("DELETE", uploaded.address, headers=self.headers)
            assert link.getresponse().status == 204
