apiVersion: apps/v1
kind: {{ .Values.kind }}
metadata: {{- include "portico.metadata" (list . "") | nindent 2 }}
spec:
  {{- if .Values.autoscaling.enabled }}
  {{- /* An upgrade that dropped the field would scale to one pod. */}}
  {{- with lookup "apps/v1" "Deployment" .Release.Namespace (include "portico.name" .) }}
  replicas: {{ .spec.replicas }}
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
