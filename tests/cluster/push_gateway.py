"""Takes what Flink's Prometheus reporter pushes. To be scraped, it would listen on every interface."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class PushGateway:
    def __enter__(self):
        self._pushed = pushed = {}

        class Handler(BaseHTTPRequestHandler):
            def do_PUT(self):
                pushed[self.path] = self.rfile.read(int(self.headers["Content-Length"])).decode()
                self.send_response(202)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        reporter = "org.apache.flink.metrics.prometheus.PrometheusPushGatewayReporterFactory"
        self.flink_options = {
            "metrics.reporter.prom.factory.class": reporter,
            "metrics.reporter.prom.hostUrl": f"http://127.0.0.1:{self._server.server_port}",
            "metrics.reporter.prom.jobName": "flink",
            "metrics.reporter.prom.interval": "2 s",
            "metrics.reporter.prom.filter.includes": "*.edmstream*",  # Kafka's clients have thousands
        }
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def totals(self, job, label=""):
        """A job's own metrics, summed over its subtasks. `label` picks some, as in `partition="a-0"`."""
        totals = {}
        pattern = r"^flink_taskmanager_job_task_operator_edmstream_(\w+)\{(.*)\} (\S+)$"
        for name, labels, value in re.findall(pattern, "\n".join(list(self._pushed.values())), re.MULTILINE):
            if job in labels and label in labels:
                totals[name] = totals.get(name, 0) + float(value)
        return totals
