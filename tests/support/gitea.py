"""A real Gitea on loopback, with SQLite."""

import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.support import require
from tests.support.processes import eventually, free_port

OWNER = "example"

_SETTINGS = """
RUN_USER = {user}
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = {port}
ROOT_URL = http://127.0.0.1:{port}/
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
SQLITE_TIMEOUT = 20000
[security]
INSTALL_LOCK = true
[webhook]
ALLOWED_HOST_LIST = loopback
DELIVER_TIMEOUT = 60
[api]
MAX_RESPONSE_ITEMS = 7
[cron.update_checker]
ENABLED = false
[log]
LEVEL = Warn
"""


@contextmanager
def running_gitea():
    """A client for the API of a new Gitea, its token, and the path of its database."""
    program = shutil.which("gitea")
    require(program, "gitea is not installed")
    # Gitea refuses to run as root.
    account = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        (folder / "app.ini").write_text(_SETTINGS.format(user=account.pw_name, port=port))
        # A copy, since that account may not be let into the folder where it is installed.
        shutil.copy(program, folder / "gitea")
        for path in (folder, folder / "app.ini"):
            os.chown(path, account.pw_uid, -1)
        command = [folder / "gitea", "--work-path", folder, "--config", folder / "app.ini"]
        options = {"cwd": folder, "env": {"HOME": name, "USER": account.pw_name, "PATH": os.environ["PATH"]}}
        if os.geteuid() == 0:
            options |= {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}

        def gitea(line):
            done = subprocess.run([*command, *line.split()], capture_output=True, text=True, **options)
            assert done.returncode == 0, done.stdout + done.stderr
            return done.stdout.split()

        gitea("migrate")
        gitea(f"admin user create --username {OWNER} --email {OWNER}@example.com --password only-for-tests --admin")
        tokens = [
            gitea(f"admin user generate-access-token --username {OWNER} --token-name {purpose} --scopes {scopes}")[-1]
            for purpose, scopes in (("driver", "all"), ("sync", "read:issue,read:repository"))
        ]
        server = subprocess.Popen([*command, "web"], **options)
        try:
            headers = {"Authorization": f"token {tokens[0]}"}
            with httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1", headers=headers, timeout=60) as client:
                eventually(lambda: client.get("/version").is_success)
                yield client, tokens[1], folder / "data" / "gitea.db"
        finally:
            server.kill()
            server.wait()
