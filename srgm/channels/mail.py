"""A plain-text e-mail, sent through the SMTP server that the operator has set."""

import smtplib
import socket
import ssl
import threading
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from ipaddress import ip_address
from urllib.parse import SplitResult, unquote, urlsplit

from srgm import outbound
from srgm.channels.base import DEADLINE_SECONDS, Envelope
from srgm.outbound import OutboundError
from srgm.settings import Settings

_PORTS = {"smtp": 587, "smtps": 465}
_PERMANENT = 500
_WHOLE_EXCHANGE_SECONDS = 3 * DEADLINE_SECONDS


class _CheckedSMTP(smtplib.SMTP):
    """Connects to the very address that was checked, and verifies the certificate against the host's name."""

    def __init__(self, server: SplitResult) -> None:
        super().__init__(local_hostname=socket.gethostname(), timeout=DEADLINE_SECONDS)
        self._host = server.hostname or ""
        self._starts_in_tls = server.scheme == "smtps"

    def _get_socket(self, host: str, port: int, timeout: float) -> socket.socket:
        *others, last = outbound.checked_addresses(host)
        for address in others:
            with suppress(OSError):
                return self._open(address, port, timeout)
        return self._open(last, port, timeout)

    def _open(self, address: str, port: int, timeout: float) -> socket.socket:
        connection = socket.create_connection((address, port), timeout)
        if not self._starts_in_tls:
            return connection
        return ssl.create_default_context().wrap_socket(connection, server_hostname=self._host)

    def hang_up(self) -> None:
        with suppress(OSError, AttributeError):
            self.sock.shutdown(socket.SHUT_RDWR)  # type: ignore[union-attr]


def server_in(settings: Settings) -> SplitResult:
    """The SMTP server of the settings. Raises OutboundError if there is no usable one."""
    if settings.smtp_url is None or not settings.smtp_from:
        raise OutboundError("This server cannot send e-mail until its operator sets SRGM_SMTP_URL and SRGM_SMTP_FROM.")
    with suppress(ValueError):
        server = urlsplit(settings.smtp_url.get_secret_value())
        if server.scheme in _PORTS and server.hostname and server.port != 0:
            return server
    raise OutboundError("SRGM_SMTP_URL must look like smtp://user:password@host:587 or smtps://user:password@host.")


def send(envelope: Envelope) -> str:
    """Send the alert to the channel's recipients."""
    server = server_in(envelope.settings)
    recipients = envelope.address.split(",")
    try:
        refused = _exchange(server, _message(envelope, recipients), recipients)
    except smtplib.SMTPRecipientsRefused as refusal:
        code = min(code for code, _ in refusal.recipients.values())
        problem = f"The mail server refused every recipient with {code}. Check the addresses."
        raise OutboundError(problem, temporary=code < _PERMANENT) from None
    except smtplib.SMTPResponseException as refusal:
        problem = f"The mail server answered {refusal.smtp_code}. Check SRGM_SMTP_URL and SRGM_SMTP_FROM."
        raise OutboundError(problem, temporary=refusal.smtp_code < _PERMANENT) from None
    except (OSError, UnicodeError) as error:
        problem = f"The exchange with the mail server failed ({type(error).__name__}). Check SRGM_SMTP_URL."
        raise OutboundError(problem, temporary=True) from None
    partly = f" It refused {len(refused)} of the {len(recipients)} recipients." if refused else ""
    return f"The mail server accepted the message.{partly}"


def _exchange(server: SplitResult, message: EmailMessage, recipients: list[str]) -> dict[str, tuple[int, bytes]]:
    with closing(_CheckedSMTP(server)) as smtp:
        # The socket's own timeout starts again with every byte that comes.
        deadline = threading.Timer(_WHOLE_EXCHANGE_SECONDS, smtp.hang_up)
        deadline.daemon = True
        deadline.start()
        try:
            smtp.connect(server.hostname or "", server.port or _PORTS[server.scheme])
            _secure(smtp, server)
            refused = smtp.send_message(message, to_addrs=recipients)
            with suppress(OSError):
                smtp.quit()
        finally:
            deadline.cancel()
    return refused


def _secure(smtp: smtplib.SMTP, server: SplitResult) -> None:
    smtp.ehlo_or_helo_if_needed()
    assert smtp.sock is not None
    # A relay on this machine seldom has a certificate for its name, and nothing lies between.
    is_private = server.scheme == "smtps" or ip_address(smtp.sock.getpeername()[0]).is_loopback
    if smtp.has_extn("starttls") and not (is_private and not server.username):
        smtp.starttls(context=ssl.create_default_context())
    elif server.username and not is_private:
        raise OutboundError("The mail server offers no TLS, so the password was not sent. Use smtps:// or port 587.")
    if server.username:
        smtp.login(unquote(server.username), unquote(server.password or ""))


def _message(envelope: Envelope, recipients: list[str]) -> EmailMessage:
    alert = envelope.alert
    message = EmailMessage(SMTP.clone(cte_type="7bit"))
    # The library would decode an encoded word in a name, line breaks and all.
    message["Subject"] = " ".join(alert.title.split()).replace("=?", "= ?")
    message["From"] = envelope.settings.smtp_from
    message["To"] = ", ".join(recipients)
    message["Date"] = format_datetime(alert.timestamp)
    message["Message-ID"] = f"<{envelope.message_id}@srgm.invalid>"
    message["Auto-Submitted"] = "auto-generated"
    links = "\n".join(f"{link.label}: {link.url}" for link in alert.links)
    message.set_content("\n\n".join((alert.title, *alert.paragraphs, links)))
    return message
