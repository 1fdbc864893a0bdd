# Needs SRGM_ADMIN_TOKEN and POSTGRES_PASSWORD, in the environment or in .env beside this file. See docs/operate.
name: srgm

x-srgm: &srgm
  build: ..
  # Whatever .env holds is passed on. From the shell, Compose passes on only what is named here.
  env_file: [{path: .env, required: false}]
  environment: &settings
    SRGM_DATABASE_URL: postgresql://srgm:${POSTGRES_PASSWORD:?Set it to letters and digits}@postgres:5432/srgm
    SRGM_REDIS_URL: redis://redis:6379/0
    # Only the server needs it.
    SRGM_ADMIN_TOKEN: ""
    SRGM_PUBLIC_URL: ${SRGM_PUBLIC_URL:-}
    SRGM_SECRET_KEY: ${SRGM_SECRET_KEY:-}
    SRGM_OLD_SECRET_KEYS: ${SRGM_OLD_SECRET_KEYS:-}
    SRGM_OIDC_ISSUER: ${SRGM_OIDC_ISSUER:-}
    SRGM_OIDC_CLIENT_ID: ${SRGM_OIDC_CLIENT_ID:-}
    SRGM_OIDC_CLIENT_SECRET: ${SRGM_OIDC_CLIENT_SECRET:-}
    SRGM_OIDC_SCOPES: ${SRGM_OIDC_SCOPES:-}
    SRGM_OIDC_GROUPS_CLAIM: ${SRGM_OIDC_GROUPS_CLAIM:-}
    SRGM_OIDC_ROLES: ${SRGM_OIDC_ROLES:-}
    SRGM_SMTP_URL: ${SRGM_SMTP_URL:-}
    SRGM_SMTP_FROM: ${SRGM_SMTP_FROM:-}
    SRGM_SETTLE_SECONDS: ${SRGM_SETTLE_SECONDS:-}
    SRGM_MAX_WAIT_SECONDS: ${SRGM_MAX_WAIT_SECONDS:-}
    SRGM_LEASE_SECONDS: ${SRGM_LEASE_SECONDS:-}
    SRGM_JOB_TIMEOUT_SECONDS: ${SRGM_JOB_TIMEOUT_SECONDS:-}
    SRGM_DELIVERY_RETENTION_DAYS: ${SRGM_DELIVERY_RETENTION_DAYS:-}
    SRGM_LOG_LEVEL: ${SRGM_LOG_LEVEL:-}
    SRGM_LOG_FORMAT: ${SRGM_LOG_FORMAT:-json}
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_started
  restart: unless-stopped
  init: true
  read_only: true
  # Uploaded forms are spooled here.
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 60s

services:
  api:
    <<: *srgm
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      SRGM_ADMIN_TOKEN: ${SRGM_ADMIN_TOKEN:?Set it to a long random text}
      # The proxy as the container sees it. One on this host arrives from the gateway of Compose's network.
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
      SRGM_SCHEDULER: "false"
    # srgm speaks plain HTTP, so only a TLS proxy on this host should reach it.
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.build_opener(u.ProxyHandler({})).open("http://127.0.0.1:8000/readyz")
      interval: 10s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *srgm
    command: [worker, --concurrency, "2"]

  scheduler:
    <<: *srgm
    command: [scheduler]

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: srgm
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it to letters and digits}
      POSTGRES_DB: srgm
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # By TCP, because the server that sets up a new volume listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, srgm]
      interval: 5s
      retries: 20
    restart: unless-stopped

  redis:
    image: redis:7
    # It carries only the ids of due jobs, which the scheduler sends again.
    command: [redis-server, --port, "6379", --save, "", --appendonly, "no"]
    restart: unless-stopped

volumes:
  postgres: {}
