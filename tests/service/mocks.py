"""A small HTTP server on loopback, to stand for a simulation or a proxy."""
import http.server
import json
import threading


class MockServer:
    """Subclasses answer with (status, body, headers), or with None to hang up."""

    def __init__(self, port=0):
        mock = self

        class Handler(http.server.BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def respond(self):
                sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                mock.paths.append(self.path)
                answer = mock.answer(self.command, self.path, sent, self.headers)
                if answer is None:
                    self.close_connection = True
                    return
                status, body, headers = answer
                body = body if isinstance(body, bytes) else json.dumps(body).encode()
                self.send_response(status)
                for name, value in {"Content-Length": len(body), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            do_GET = do_POST = do_CONNECT = respond

            def log_message(self, *arguments):
                pass

        class Server(http.server.ThreadingHTTPServer):
            request_queue_size = 64

        self.paths = []
        self.server = Server(("127.0.0.1", port), Handler)
        self.port = self.server.server_port
        self.url = f"http://127.0.0.1:{self.port}"

    def answer(self, method, path, body, headers):
        raise NotImplementedError

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.server.shutdown()
        self.server.server_close()
