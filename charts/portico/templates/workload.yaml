{{- $carried := include "portico.carriedReplicas" . -}}
apiVersion: apps/v1
kind: {{ .Values.kind }}
metadata: {{- include "portico.metadata" (list . "") | nindent 2 }}
  {{- if and .Values.autoscaling.enabled (not $carried) }}
  annotations:
    portico.dev/replicas: autoscaler
  {{- end }}
spec:
  {{- if .Values.autoscaling.enabled }}
  {{- with $carried }}
  replicas: {{ . }}
  {{- end }}
  {{- else if eq .Values.kind "Deployment" }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  minReadySeconds: 5
  {{ eq .Values.kind "Deployment" | ternary "strategy" "updateStrategy" }}:
    type: RollingUpdate
    rollingUpdate:
      {{- /* Two pods cannot hold one port of a node. */}}
      maxSurge: {{ .Values.hostPorts | ternary 0 "25%" }}
      maxUnavailable: {{ .Values.hostPorts | ternary 1 0 }}
  selector:
    matchLabels: {{- include "portico.selector" . | nindent 6 }}
  template: {{- include "portico.pod" . | nindent 4 }}
