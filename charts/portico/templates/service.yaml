apiVersion: v1
kind: Service
metadata: {{- include "portico.metadata" (list . "") | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- /* The other values under service have the names of a Service's fields. */}}
  {{- omit .Values.service "annotations" "http" "https" | toYaml | nindent 2 }}
  selector: {{- include "portico.selector" . | nindent 4 }}
  ports:
    {{- range include "portico.listeners" . | fromYamlArray }}
    {{- if .servicePort }}
    - name: {{ .name }}
      port: {{ .servicePort }}
      targetPort: {{ .name }}
      protocol: {{ .protocol }}
      {{- with .nodePort }}
      nodePort: {{ . }}
      {{- end }}
    {{- end }}
    {{- end }}
