import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

PROGRAM = (
    "import sys; from edm_job.embedding.model_files import find_model as f; print(f(sys.argv[1]).digest())"
)


class Mirror(BaseHTTPRequestHandler):
    """Like many mirrors of the hub, it does not say why a file is absent."""

    def do_HEAD(self):
        has_file = self.path in (
            f"/acme/small/resolve/main/{name}" for name in ("model.onnx", "tokenizer.json")
        )
        self.send_response(200 if has_file else 403 if "secret" in self.path else 404)
        for name, value in {"ETag": self.path[-4:], "X-Repo-Commit": "a" * 40, "Content-Length": "4"}.items():
            self.send_header(name, value)
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(self.path[-4:].encode())


@pytest.mark.slow
def test_a_model_is_fetched_once_and_a_failure_names_its_cause(tmp_path):
    def find(name):
        hub = {
            "HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "HF_HUB_CACHE": str(tmp_path),
            "no_proxy": "127.0.0.1",
        }
        return subprocess.run(
            [sys.executable, "-c", PROGRAM, name], env=os.environ | hub, capture_output=True, text=True
        )

    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        fetched, absent, refused = map(find, ["acme/small", "acme/other", "acme/secret"])
        server.shutdown()
    assert fetched.returncode == 0, fetched.stderr
    assert find("acme/small").stdout == fetched.stdout
    assert "has no tokenizer.json" in absent.stderr and "403" in refused.stderr.splitlines()[-1]
