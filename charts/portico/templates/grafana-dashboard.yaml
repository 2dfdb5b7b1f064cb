{{- if .Values.grafanaDashboard.enabled }}
apiVersion: v1
kind: ConfigMap
{{- $metadata := include "portico.metadata" (list . "-grafana") | fromYaml }}
metadata: {{- mergeOverwrite $metadata (dict "labels" .Values.grafanaDashboard.labels) | toYaml | nindent 2 }}
data:
  portico.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
