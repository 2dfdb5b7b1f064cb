{{- if and .Values.podDisruptionBudget.enabled (eq .Values.kind "Deployment") }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "portico.metadata" (list . "") | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "portico.selector" . | nindent 6 }}
{{- end }}
