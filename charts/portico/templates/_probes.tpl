{{- define "portico.defaultProbes" -}}
{{- /* Only /healthz can restart a pod, so one that waits for the API server is left to wait. */}}
startupProbe:
  httpGet: {path: /healthz, port: status}
  periodSeconds: 1
  failureThreshold: 120
{{- /* The thread that answers also translates, which takes seconds in a very large cluster. */}}
livenessProbe:
  httpGet: {path: /healthz, port: status}
  periodSeconds: 10
  timeoutSeconds: 10
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: status}
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 3
{{- end -}}

{{- define "portico.probes" -}}
{{- range $name, $probe := include "portico.defaultProbes" . | fromYaml }}
{{- $own := get $.Values $name | default dict }}
{{- /* A probe has one way to check. */}}
{{- $kept := empty (pick $own "exec" "tcpSocket" "grpc") | ternary $probe (omit $probe "httpGet") }}
{{ dict $name (mergeOverwrite $kept $own) | toYaml }}
{{- end }}
{{- end -}}
