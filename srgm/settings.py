"""The service's settings, read from the environment."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from srgm.errors import InputError


class Settings(BaseSettings):
    """Each is set by its name in capitals after `SRGM_`."""

    model_config = SettingsConfigDict(env_prefix="SRGM_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    data_dir: Path = Path("srgm-data")
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    admin_token: SecretStr | None = None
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

    @classmethod
    def load(cls) -> "Settings":
        """The settings of this process."""
        try:
            return cls()
        except ValidationError as error:
            problem = error.errors(include_input=False)[0]
            name = f"SRGM_{str(problem['loc'][0]).upper()}"
            raise InputError(f"{name} is not valid: {problem['msg']}.", field=name) from None
