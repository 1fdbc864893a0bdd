"""The OpenID Connect exchange: the authorization code flow with PKCE. Authlib checks it; srgm's own client sends it."""

import hmac
import logging
import threading
from base64 import b64encode
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote_plus

from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from cachetools import TTLCache, cached
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry
from pydantic import BaseModel, ValidationError

from srgm.clock import now
from srgm.errors import ServiceError
from srgm.outbound import CheckedTransport, OutboundError
from srgm.settings import Settings
from srgm.store.errors import NotSignedInError
from srgm.text import printable

log = logging.getLogger(__name__)

# Never "none", and no HMAC, whose key the client holds too.
_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA", "Ed25519"]
_CLOCK_SLACK_SECONDS = 120
_HTTP = CheckedTransport(deadline_seconds=10)


class Provider(BaseModel):
    """What a provider's discovery document says."""

    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    token_endpoint_auth_methods_supported: list[str] = ["client_secret_basic"]


@dataclass(frozen=True)
class Handshake:
    """One sign-in. Its state, nonce and verifier all follow from a secret that only the browser keeps."""

    settings: Settings
    secret: str
    callback: str

    def address(self) -> str:
        """Where the browser goes to sign in."""
        return str(
            prepare_grant_uri(
                _provider(self.settings.oidc_issuer).authorization_endpoint,
                self.settings.oidc_client_id,
                "code",
                self.callback,
                list(dict.fromkeys(["openid", *self.settings.oidc_scopes.replace(",", " ").split()])),
                self._derived("state"),
                nonce=self._derived("nonce"),
                code_challenge=create_s256_code_challenge(self._derived("verifier")),
                code_challenge_method="S256",
            )
        )

    def claims(self, state: str, code: str) -> dict[str, Any]:
        """What the provider vouches for, in exchange for the code that the browser brought back."""
        if not self.secret or not hmac.compare_digest(state.encode(errors="replace"), self._derived("state").encode()):
            raise NotSignedInError("This sign-in took too long, or began in another browser or tab. Start it again.")
        provider = _provider(self.settings.oidc_issuer)
        granted = self._redeem(provider, code)
        claims = self._verified(provider, granted)
        wanted = {self.settings.oidc_groups_claim, "name", "email"}
        if provider.userinfo_endpoint and granted.get("access_token") and not wanted <= claims.keys():
            try:
                more = _fetch(
                    provider.userinfo_endpoint, headers={"Authorization": f"Bearer {granted['access_token']}"}
                )
            except ServiceError:
                if self.settings.oidc_groups_claim not in claims:
                    raise
                more = {}
            if more.get("sub") == claims["sub"]:
                # An address counts as verified only on the word of the document that gave it.
                own = {"email_verified": claims.get("email_verified")} if "email" in claims else {}
                return more | claims | own
        return claims

    def _redeem(self, provider: Provider, code: str) -> dict[str, Any]:
        client_id, secret = str(self.settings.oidc_client_id), self.settings.oidc_client_secret
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": self.callback,
            "code_verifier": self._derived("verifier"),
        }
        if secret and "client_secret_basic" in provider.token_endpoint_auth_methods_supported:
            pair = f"{quote_plus(client_id)}:{quote_plus(secret.get_secret_value())}"
            header = f"Basic {b64encode(pair.encode()).decode()}"
            return _fetch(provider.token_endpoint, "POST", headers={"Authorization": header}, data=form)
        form |= {"client_id": client_id} | ({"client_secret": secret.get_secret_value()} if secret else {})
        return _fetch(provider.token_endpoint, "POST", data=form)

    def _verified(self, provider: Provider, granted: dict[str, Any]) -> dict[str, Any]:
        client_id = self.settings.oidc_client_id
        required = {
            "iss": {"essential": True, "value": provider.issuer},
            "aud": {"essential": True, "value": client_id},
            "sub": {"essential": True},
        }
        sent = {"nonce": self._derived("nonce"), "client_id": client_id, "access_token": granted.get("access_token")}
        published: Any = _fetch(provider.jwks_uri)
        try:
            registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
            token = jwt.decode(granted["id_token"], KeySet.import_key_set(published), registry=registry)
            claims = CodeIDToken(token.claims, token.header, required, sent)
            claims.validate(int(now().timestamp()), _CLOCK_SLACK_SECONDS)
        except (JoseError, KeyError, TypeError, ValueError) as error:
            log.warning("The provider's ID token was refused: %r", error)
            raise NotSignedInError("The provider's answer could not be verified. The server's log says why.") from None
        return dict(claims)

    def _derived(self, purpose: str) -> str:
        return hmac.new(self.secret.encode(errors="replace"), purpose.encode(), "sha256").hexdigest()


@cached(TTLCache(maxsize=4, ttl=300), lock=threading.Lock())
def _provider(issuer: str) -> Provider:
    try:
        provider = Provider.model_validate(_fetch(f"{issuer.rstrip('/')}/.well-known/openid-configuration"))
    except ValidationError:
        raise ServiceError(f"{issuer} is no OpenID Connect provider. Check SRGM_OIDC_ISSUER.") from None
    if provider.issuer.rstrip("/") != issuer.rstrip("/"):
        raise ServiceError(f"The provider calls itself {printable(provider.issuer)}. Check SRGM_OIDC_ISSUER.")
    return provider


def _fetch(url: str, method: str = "GET", **options: Any) -> dict[str, Any]:
    try:
        reply = _HTTP.request(method, url, **options)
    except OutboundError as error:
        raise ServiceError(f"Single sign-on failed: {error}") from None
    try:
        document = reply.json()
    except ValueError:
        document = None
    if reply.status_code == 200 and isinstance(document, dict):
        return document
    reason = document.get("error") if isinstance(document, dict) else None
    raise ServiceError(
        f"Single sign-on failed: the provider answered {printable(str(reason or reply.status_code))[:60]}. "
        "Start again. If it stays so, check the issuer, client id and client secret in the server's settings."
    )
