"""The service's settings, read from the environment."""

import re
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from srgm.errors import InputError


class Settings(BaseSettings):
    """Each is set by its name in capitals after `SRGM_`."""

    model_config = SettingsConfigDict(env_prefix="SRGM_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    data_dir: Path = Path("srgm-data")
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    admin_token: SecretStr | None = None
    secret_key: SecretStr | None = None
    old_secret_keys: SecretStr | None = None
    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_scopes: str = "openid profile email"
    oidc_groups_claim: str = "groups"
    oidc_roles: str | None = None
    public_url: str | None = Field(default=None, pattern=r'^https?://[^\s"<>]+$')
    smtp_url: SecretStr | None = None
    smtp_from: str | None = None
    scheduler: bool = True
    settle_seconds: float = Field(default=1.0, ge=0, le=3600)
    max_wait_seconds: float = Field(default=15.0, ge=0, le=86_400)
    lease_seconds: float = Field(default=20.0, ge=1, le=3600)
    job_timeout_seconds: float = Field(default=300.0, ge=1, le=86_400)
    delivery_retention_days: float = Field(default=30.0, gt=0, le=36_500)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"

    @field_validator("secret_key")
    @classmethod
    def _long_enough(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not re.fullmatch(r"\S{32,}", key.get_secret_value().strip()):
            raise ValueError("give 32 or more random characters without spaces, as `openssl rand -hex 32` prints")
        return key

    @field_validator("oidc_issuer")
    @classmethod
    def _over_tls(cls, issuer: str | None) -> str | None:
        if issuer is not None and not re.match(r"https://\S|http://(localhost|127\.0\.0\.1)(:\d+)?(/|$)", issuer):
            raise ValueError("give the provider's https:// address")
        return issuer

    @classmethod
    def load(cls) -> "Settings":
        """The settings of this process."""
        try:
            return cls()
        except ValidationError as error:
            problem = error.errors(include_input=False)[0]
            name = f"SRGM_{str(problem['loc'][0]).upper()}"
            raise InputError(
                f"{name} is not valid: {problem['msg'].removeprefix('Value error, ')}.", field=name
            ) from None
