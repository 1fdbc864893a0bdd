# Every server reports the same figures about jobs and sources, so the rules take their maximum.
groups:
  - name: srgm
    rules:
      - alert: SrgmIsDown
        expr: up{job="srgm"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} or its database does not answer. Webhooks may be lost, so sync afterwards."

      - alert: SrgmRequestsFail
        expr: sum(rate(srgm_requests_total{status=~"5.."}[10m])) / sum(rate(srgm_requests_total[10m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of requests fail. The servers' logs have the causes.

      # The server starts these series at 0, or the first burst would show no increase.
      - alert: SrgmWebhooksAreRefused
        expr: sum by (status) (increase(srgm_requests_total{route="/v1/hooks/{source}", status=~"4.."}[1h])) > 3
        labels: {severity: warning}
        annotations:
          summary: "Webhooks get {{ $labels.status }}. Check the address and secret that each tracker has."

      # Sentry gives up on a webhook after one second.
      - alert: SrgmWebhooksAreSlow
        expr: |
          sum(rate(srgm_request_seconds_bucket{route="/v1/hooks/{source}", le=~"1|1.0"}[10m]))
            / sum(rate(srgm_request_seconds_count{route="/v1/hooks/{source}"}[10m])) < 0.99
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of webhooks take more than a second. Check the database.

      - alert: SrgmQueueIsStuck
        expr: max by (kind) (srgm_queue_age_seconds) > 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Jobs of the kind {{ $labels.kind }} wait for minutes. Check the workers, the scheduler and Redis."

      - alert: SrgmJobWasGivenUp
        expr: max by (project, kind) (srgm_jobs_failed) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A {{ $labels.kind }} job of {{ $labels.project }} was given up. The workers' logs have the cause."

      - alert: SrgmFitsAreSlow
        expr: max(srgm_slowest_job_seconds{kind="compute"}) > 60
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A forecast takes over a minute, and is ended at SRGM_JOB_TIMEOUT_SECONDS.

      # A week's warning: the default policy withholds go after 14 days.
      - alert: SrgmSourceIsSilent
        expr: max by (project, source) (srgm_source_silence_seconds) > 7 * 86400
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} in {{ $labels.project }} has been silent for a week. Check its webhook."

      - alert: SrgmSyncFails
        expr: max by (project, source) (srgm_source_sync_failed) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} in {{ $labels.project }} cannot sync. Its page has the cause."

      # A release that has never been go is simply not ready yet, and a refit withholds go only for moments.
      - alert: SrgmVerdictIsNoLongerGo
        expr: |
          max by (project, release, verdict) (srgm_forecast_verdict{verdict!="go"}) == 1
            and on (project, release) max_over_time(srgm_forecast_verdict{verdict="go"}[1d]) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.project }} {{ $labels.release }} was go and is now {{ $labels.verdict }}. Its page says why."
