groups:
  - name: portico
    rules:
      - alert: PorticoManyServerErrors
        expr: |
          sum by (namespace, job) (rate(portico_requests_total{code=~"5.."}[5m]))
            / sum by (namespace, job) (rate(portico_requests_total[5m])) > 0.05
          and sum by (namespace, job) (rate(portico_requests_total[5m])) > 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests end in a 5xx status."
      - alert: PorticoObjectsRejected
        expr: max by (namespace, job) (portico_rejected_objects) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} objects are rejected. Their statuses and the log give the causes."
      - alert: PorticoWatchStale
        expr: max by (namespace, job, instance) (portico_watch_age_seconds) > 600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has lost the API server, and serves what it last knew."
      - alert: PorticoNamespaceLeftOut
        expr: max by (namespace, job, name) (portico_namespace_left_out) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "RBAC forbids the namespace {{ $labels.name }}, so none of its routes or global rules serve."
      - alert: PorticoWorkersRestarting
        expr: sum by (namespace, job, instance) (increase(portico_worker_restarts_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "A worker of {{ $labels.instance }} died or hung."
      - alert: PorticoWorkersBusy
        expr: avg by (namespace, job, instance) (rate(portico_worker_busy_seconds_total[5m])) > 0.85
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The workers of {{ $labels.instance }} are hardly ever idle."
      - alert: PorticoCertificateExpiring
        expr: min by (namespace, job, ssl) (portico_certificate_expiry_timestamp_seconds{ssl!=""}) - time() < 14 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The certificate {{ $labels.ssl }} expires within 14 days, or has expired."
      - alert: PorticoUpstreamDown
        expr: max by (namespace, job, name) (apisix_upstream_status) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No node of {{ $labels.name }} passes its health checks."
      - alert: PorticoTelemetryDropped
        expr: sum by (namespace, job, plugin) (rate(portico_batch_entries_dropped_total[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.plugin }} is dropping entries."
