{{- /* Takes (list $ "SUFFIX" VALUES). Beside those that are left out here, the values have the names of a Service's fields. */ -}}
{{- define "portico.trafficService" }}
{{- $root := first . }}
{{- $isMain := empty (index . 1) }}
---
apiVersion: v1
kind: Service
metadata: {{- include "portico.metadata" . | nindent 2 }}
spec:
  {{- omit (last .) "enabled" "labels" "annotations" "http" "https" "internal" | toYaml | nindent 2 }}
  selector: {{- include "portico.selector" $root | nindent 4 }}
  ports:
    {{- range include "portico.listeners" $root | fromYamlArray }}
    {{- if and .servicePort (not .isUnpublished) }}
    - name: {{ .name }}
      port: {{ .servicePort }}
      targetPort: {{ .targetPort | default .name }}
      protocol: {{ .protocol }}
      {{- if and .nodePort $isMain }}
      nodePort: {{ .nodePort }}
      {{- end }}
    {{- end }}
    {{- end }}
{{- end }}

{{- if include "portico.makesService" . }}
{{- include "portico.trafficService" (list . "" .Values.service) }}
{{- end }}
{{- if dig "internal" "enabled" false .Values.service }}
{{- include "portico.trafficService" (list . "-internal" (merge (deepCopy .Values.service.internal) (pick .Values.service "type"))) }}
{{- end }}
