{{- if .Values.grafanaDashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "portico.metadata" (list . "-grafana" .Values.grafanaDashboard) | nindent 2 }}
data:
  portico.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
