{{- if and .Values.podDisruptionBudget.enabled (eq .Values.kind "Deployment") }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "portico.metadata" (list . "") | nindent 2 }}
spec:
  {{- with .Values.podDisruptionBudget }}
  {{- pick . "minAvailable" | default (pick . "maxUnavailable") | toYaml | nindent 2 }}
  {{- end }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "portico.selector" . | nindent 6 }}
{{- end }}
