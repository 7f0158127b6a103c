"""Mail servers (aiosmtpd) and an HTTPS server on loopback, with a CA of their own.

Usage: alert_receivers.py FOLDER

Writes the CA to FOLDER/ca.pem, and an unrelated one to FOLDER/other.pem. Prints a
line of JSON with the ports, and then one for each message. Runs until it is killed.
"""

import asyncio
import email
import email.policy
import json
import ssl
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

import trustme
from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session

HOST = "127.0.0.1"


def report(**fields: object) -> None:
    print(json.dumps(fields), flush=True)


def authenticate(*details: Any) -> AuthResult:
    login: LoginPassword = details[-1]
    is_right = (login.login, login.password) == (b"air", b"s3cret")
    return AuthResult(success=is_right, handled=False, auth_data=login.login.decode())


class Mailbox:
    """Has no `closed@`, and puts off the first message that asks for it."""

    def __init__(self) -> None:
        self.has_put_off = False

    async def handle_RCPT(
        self, _: SMTP, __: Session, envelope: Envelope, address: str, ___: list[str]
    ) -> str:
        if address.startswith("closed@"):
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(
        self, server: SMTP, session: Session, envelope: Envelope
    ) -> str:
        content = envelope.original_content or b""
        if b"greylist me" in content and not self.has_put_off:
            self.has_put_off = True
            return "451 Try again later"
        message = email.message_from_bytes(content, policy=email.policy.default)
        transport = server.transport
        report(
            to=envelope.rcpt_tos,
            user=session.auth_data,
            tls=bool(transport and transport.get_extra_info("ssl_object")),
            headers={name: str(value) for name, value in message.items()},
            body=message.get_content(),
        )
        return "250 OK"


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        report(body=self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.send_response(204)
        self.end_headers()


async def start_smtp(wrapper: ssl.SSLContext | None = None, **options: Any) -> int:
    mailbox = Mailbox()
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(mailbox, hostname="localhost", **options), HOST, 0, ssl=wrapper
    )
    return int(server.sockets[0].getsockname()[1])


async def main(folder: Path) -> None:
    authority = trustme.CA()
    authority.cert_pem.write_to_path(str(folder / "ca.pem"))
    trustme.CA().cert_pem.write_to_path(str(folder / "other.pem"))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(HOST).configure_cert(tls)
    web = HTTPServer((HOST, 0), Webhook)
    web.socket = tls.wrap_socket(web.socket, server_side=True)
    report(
        starttls=await start_smtp(
            tls_context=tls,
            require_starttls=True,
            auth_required=True,
            authenticator=authenticate,
        ),
        implicit=await start_smtp(tls),
        plain=await start_smtp(),
        https=web.server_port,
    )
    await asyncio.to_thread(web.serve_forever)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1])))
