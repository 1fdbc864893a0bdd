"""Secrets at rest: a column type that encrypts, and the keys behind it."""

import base64
import hmac
import os
import secrets
from functools import lru_cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from sqlalchemy import Dialect, Engine, Text, TypeDecorator

from srgm.errors import ServiceError
from srgm.settings import Settings
from srgm.text import storable

KEY_FILE = "secret.key"
LOST_KEY = (
    "A stored secret was encrypted with a key that this process does not have. Give the server and its workers "
    f"that key in SRGM_SECRET_KEY or {KEY_FILE}, or enter the secret again."
)

_MARK = "srgm-encrypted:"
_PROCESS_SECRET = secrets.token_bytes(32)

Secret = TypeVar("Secret", bound=str | None)


class LostKeyError(ServiceError):
    """A secret is needed that none of the keys decrypts."""


class LockedSecret(str):
    """Stands in for a secret that no key decrypts, so that its row still loads and is saved unharmed.

    Its text cannot be guessed, so nobody can sign with it.
    """

    stored: str

    @classmethod
    def of(cls, stored: str) -> Self:
        locked = cls(hmac.new(_PROCESS_SECRET, stored.encode(), "sha256").hexdigest())
        locked.stored = stored
        return locked


def readable(secret: Secret) -> Secret:
    """A secret from an encrypted column that is about to be used. Raises LostKeyError if it is locked."""
    if isinstance(secret, LockedSecret):
        raise LostKeyError(LOST_KEY)
    return secret


class Keyring:
    """The keys of one database: those in the environment, and those in the file beside an SQLite database."""

    def __init__(self, settings: Settings, file: Path | None) -> None:
        self.file = file
        self.has_met_locked = False
        self.configured = settings.secret_key.get_secret_value().strip() if settings.secret_key else None
        self._old = settings.old_secret_keys.get_secret_value().split() if settings.old_secret_keys else []

    def current(self) -> str | None:
        """The key that encrypts; None where there is none. The key file is made when it is first needed."""
        if self.configured or self.file is None:
            return self.configured
        if not keys_in(self.file):
            self._write_file([secrets.token_urlsafe(32)])
        return keys_in(self.file)[0]

    def add_key(self) -> None:
        """Put a new key first in the file. The earlier ones stay, for the sake of backups."""
        self._write_file([secrets.token_urlsafe(32), *keys_in(self.file)])

    def encrypt(self, secret: str) -> str:
        """What to store: the secret itself only if there is no key."""
        key = self.current()
        return secret if key is None else _MARK + _cipher(key).encrypt(secret.encode()).decode()

    def decrypt(self, stored: str) -> str:
        """The secret, or a LockedSecret. What was stored before there was a key comes back as it is."""
        if not is_encrypted(stored):
            return stored
        for key in filter(None, (self.configured, *keys_in(self.file), *self._old)):
            if (secret := _decrypt(key, stored)) is not None:
                return secret
        self.has_met_locked = True
        return LockedSecret.of(stored)

    def is_current(self, stored: str) -> bool:
        """Whether a value is stored as `encrypt` would store it now."""
        key = self.current()
        return not is_encrypted(stored) if key is None else _decrypt(key, stored) is not None

    def _write_file(self, keys: list[str]) -> None:
        """Only under the database's write lock, so that two processes never make a key each."""
        assert self.file is not None
        try:
            with NamedTemporaryFile("w", dir=self.file.parent, delete=False) as draft:
                draft.write("".join(f"{key}\n" for key in keys))
                draft.flush()
                os.fsync(draft.fileno())
            Path(draft.name).replace(self.file)
        except OSError as error:
            raise ServiceError(f"Cannot write {self.file}: {error.strerror}. Or set SRGM_SECRET_KEY.") from None


# A column type is told only the dialect, of which each engine has its own.
_keyrings: WeakKeyDictionary[Dialect, Keyring] = WeakKeyDictionary()


def attach_keys(engine: Engine, settings: Settings) -> Keyring:
    """Give an engine's encrypted columns their keys."""
    file = Path(str(engine.url.database)).with_name(KEY_FILE) if engine.dialect.name == "sqlite" else None
    keyring = _keyrings[engine.dialect] = Keyring(settings, file)
    return keyring


class EncryptedText(TypeDecorator[str]):
    """Text that is stored encrypted. It cannot be compared in SQL; pass it through `readable` before using it."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        if isinstance(value, LockedSecret):
            return value.stored
        return None if value is None else _keyrings[dialect].encrypt(storable(value))

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else _keyrings[dialect].decrypt(value)


def is_encrypted(stored: str) -> bool:
    """Whether a stored value is encrypted, with whatever key."""
    return stored.startswith(_MARK)


def keys_in(file: Path | None) -> list[str]:
    """The keys in a key file, newest first. It is read each time, so that running processes follow a rotation."""
    try:
        return [] if file is None else file.read_bytes().decode(errors="replace").split()
    except FileNotFoundError:
        return []
    except OSError as error:
        raise ServiceError(f"Cannot read {file}: {error.strerror}. Let the user who runs srgm read it.") from None


@lru_cache(maxsize=32)
def _cipher(key: str) -> Fernet:
    derived = HKDF(SHA256(), 32, salt=None, info=b"srgm secrets at rest").derive(key.encode(errors="replace"))
    return Fernet(base64.urlsafe_b64encode(derived))


def _decrypt(key: str, stored: str) -> str | None:
    try:
        return _cipher(key).decrypt(stored.removeprefix(_MARK).encode()).decode() if is_encrypted(stored) else None
    except InvalidToken:
        return None
