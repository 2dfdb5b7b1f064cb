{{- $carried := include "portico.carriedReplicas" . -}}
{{- $annotations := deepCopy (.Values.workloadAnnotations | default dict) -}}
{{- if and .Values.autoscaling.enabled (not $carried) -}}
  {{- $_ := set $annotations "portico.dev/replicas" "autoscaler" -}}
{{- end -}}
apiVersion: apps/v1
kind: {{ .Values.kind }}
metadata: {{- include "portico.metadata" (list . "" (dict "annotations" $annotations)) | nindent 2 }}
spec:
  {{- if .Values.autoscaling.enabled }}
  {{- with $carried }}
  replicas: {{ . }}
  {{- end }}
  {{- else if eq .Values.kind "Deployment" }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  minReadySeconds: {{ hasKey .Values "minReadySeconds" | ternary .Values.minReadySeconds 5 }}
  {{- with pick .Values "revisionHistoryLimit" }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
  {{ eq .Values.kind "Deployment" | ternary "strategy" "updateStrategy" }}:
    {{- with .Values.updateStrategy }}
    {{- toYaml . | nindent 4 }}
    {{- else }}
    type: RollingUpdate
    rollingUpdate:
      {{- /* Two pods cannot hold one port of a node. */}}
      {{- $holdsNodePorts := not (empty (or .Values.hostPorts .Values.hostNetwork)) }}
      maxSurge: {{ $holdsNodePorts | ternary 0 "25%" }}
      maxUnavailable: {{ $holdsNodePorts | ternary 1 0 }}
    {{- end }}
  selector:
    matchLabels: {{- include "portico.selector" . | nindent 6 }}
  template: {{- include "portico.pod" . | nindent 4 }}
