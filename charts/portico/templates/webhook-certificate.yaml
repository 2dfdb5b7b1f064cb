{{- if and .Values.webhook.enabled (dig "certManager" "enabled" false .Values.webhook) }}
{{- $name := print (include "portico.name" .) "-webhook" }}
{{- $issuer := .Values.webhook.certManager.issuerRef }}
{{- if not $issuer }}
{{- /* A CA that outlives the certificate, so that a renewal changes nothing that the API server trusts. */}}
{{- $issuer = dict "name" (print $name "-ca") }}
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {{- include "portico.metadata" (list . "-webhook-self-signed") | nindent 2 }}
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {{- include "portico.metadata" (list . "-webhook-ca") | nindent 2 }}
spec:
  isCA: true
  commonName: Portico webhook CA
  duration: 87600h0m0s
  secretName: {{ $name }}-ca
  issuerRef:
    name: {{ $name }}-self-signed
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {{- include "portico.metadata" (list . "-webhook-ca") | nindent 2 }}
spec:
  ca:
    secretName: {{ $name }}-ca
{{- end }}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {{- include "portico.metadata" (list . "-webhook") | nindent 2 }}
spec:
  dnsNames:
    - {{ $name }}.{{ .Release.Namespace }}.svc
  secretName: {{ $name }}
  issuerRef: {{- toYaml $issuer | nindent 4 }}
{{- end }}
