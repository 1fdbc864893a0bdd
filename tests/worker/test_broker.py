import shutil
import socket

import pytest
from kombu.exceptions import OperationalError

from srgm.settings import Settings
from tests.support import require
from tests.support.certificates import self_signed
from tests.support.processes import eventually, free_port
from worker.broker import celery_app


@pytest.mark.parametrize("publisher", [True, False], ids=["scheduler", "worker"])
@pytest.mark.parametrize(
    ("name", "trusted_by", "refusal"),
    [
        ("localhost", None, "self.signed"),
        ("other.example", "environment", "mismatch"),
        ("other.example", "address", "mismatch"),
        ("localhost", "environment", None),
        ("localhost", "address", None),
    ],
)
def test_rediss_needs_a_trusted_certificate_for_its_host(processes, monkeypatch, name, trusted_by, refusal, publisher):
    require(shutil.which("redis-server"), "redis-server is not installed")
    pem, port = self_signed(processes.folder, name), free_port()
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    processes.start("redis-server", "--bind", "127.0.0.1", "--port", 0, "--save", "", "--requirepass", "word", *tls)
    eventually(lambda: socket.create_connection(("127.0.0.1", port)).close() is None)
    if trusted_by == "environment":
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
    url = f"rediss://:word@localhost:{port}/0" + (f"?ssl_ca_certs={pem}" if trusted_by == "address" else "")
    app = celery_app(Settings(redis_url=url), publisher=publisher)
    with app.connection_for_write() if publisher else app.connection_for_read() as broker:
        if refusal is None:
            assert broker.ensure_connection(max_retries=0).default_channel.client.ping()
        else:
            with pytest.raises(OperationalError, match=refusal):
                broker.ensure_connection(max_retries=0)
