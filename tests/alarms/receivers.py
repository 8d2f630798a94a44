"""A mail server and a web server on loopback."""

import json
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.servers import free_port

SECRET = "t0ps3cret"


@contextmanager
def web_receiver():
    """It answers with `statuses` in turn and then with `status`, and only while `answers` is set."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.calls += 1
            server.answers.wait()
            status = server.statuses.pop(0) if server.statuses else server.status
            if status == 200:
                server.received.append(body)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.statuses, server.status, server.calls = [], [], 200, 0
        server.answers = threading.Event()
        server.answers.set()
        server.url = lambda scheme="json": f"{scheme}://127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.answers.set()
            server.shutdown()


class Mailbox:
    def __init__(self):
        self.port, self.received = free_port(), []

    def url(self, to="caretaker@example.org", password=SECRET):
        return f"mailto://heating:{password}@127.0.0.1:{self.port}?from=heating@example.org&to={to}"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def mail_receiver(mailbox=None):
    def authenticate(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == SECRET.encode(), handled=False)

    mailbox = mailbox or Mailbox()
    server = Controller(mailbox, "127.0.0.1", mailbox.port, authenticator=authenticate, auth_require_tls=False)
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()
