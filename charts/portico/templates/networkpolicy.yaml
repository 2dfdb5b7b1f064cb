{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "portico.metadata" (list . "") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "portico.selector" . | nindent 6 }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  ingress:
    - ports:
        {{- range include "portico.listeners" . | fromYamlArray }}
        {{- if .servicePort }}
        - {port: {{ .port }}, protocol: {{ .protocol }}}
        {{- end }}
        {{- end }}
        {{- with include "portico.gatewayApi" . | fromYaml }}
        {{- if .makesServices }}
        - {port: {{ .portRange.first }}, endPort: {{ .portRange.last }}, protocol: TCP}
        - {port: {{ .portRange.first }}, endPort: {{ .portRange.last }}, protocol: UDP}
        {{- end }}
        {{- end }}
      {{- with $policy.trafficFrom }}
      from: {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- with $policy.metricsFrom }}
    - ports:
        - {port: {{ include "portico.statusPort" $ }}, protocol: TCP}
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- if and .Values.admin.enabled $policy.adminFrom }}
    - ports:
        - {port: 9180, protocol: TCP}
      from: {{- toYaml $policy.adminFrom | nindent 8 }}
    {{- end }}
    {{- if .Values.webhook.enabled }}
    - ports:
        - {port: {{ .Values.webhook.port }}, protocol: TCP}
      {{- with $policy.webhookFrom }}
      from: {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- end }}
  {{- with $policy.egress }}
  egress: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
