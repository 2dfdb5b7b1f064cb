{{- if .Values.webhook.enabled }}
{{- $name := print (include "portico.name" .) "-webhook" }}
{{- $caBundle := .Values.webhook.caBundle | default "" | b64enc }}
{{- $annotations := dict }}
{{- if dig "certManager" "enabled" false .Values.webhook }}
{{- $_ := set $annotations "cert-manager.io/inject-ca-from" (print .Release.Namespace "/" $name) }}
{{- else if not .Values.webhook.existingSecret }}
{{- $data := lookup "v1" "Secret" .Release.Namespace $name | dig "data" dict }}
{{- if not (and (get $data "ca.crt") (get $data "tls.crt") (get $data "tls.key")) }}
  {{- $days := 3650 }}
  {{- $authority := genCAWithKey "Portico webhook authority" $days (genPrivateKey "ecdsa") }}
  {{- $hosts := list (printf "%s.%s.svc" $name .Release.Namespace) }}
  {{- $pair := genSignedCertWithKey $name nil $hosts $days $authority (genPrivateKey "ecdsa") }}
  {{- $data = dict "ca.crt" (b64enc $authority.Cert) "tls.crt" (b64enc $pair.Cert) "tls.key" (b64enc $pair.Key) }}
{{- end }}
{{- $caBundle = get $data "ca.crt" }}
apiVersion: v1
kind: Secret
metadata: {{- include "portico.metadata" (list . "-webhook") | nindent 2 }}
type: kubernetes.io/tls
data: {{- toYaml $data | nindent 2 }}
{{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "portico.metadata" (list . "-webhook") | nindent 2 }}
spec:
  selector: {{- include "portico.selector" . | nindent 4 }}
  ports:
    - name: webhook
      port: 443
      targetPort: webhook
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata: {{- include "portico.commonMetadata" (list . (dict "name" (include "portico.clusterName" .) "annotations" $annotations)) | nindent 2 }}
webhooks:
  {{- /* Whatever mends the cluster or Portico must get through while Portico is down. */}}
  {{- range $isVital := list false true }}
  - name: {{ $isVital | ternary "vital" "general" }}.validate.portico.dev
    failurePolicy: {{ $isVital | ternary "Ignore" $.Values.webhook.failurePolicy }}
    timeoutSeconds: {{ $.Values.webhook.timeoutSeconds }}
    sideEffects: None
    admissionReviewVersions: [v1]
    clientConfig:
      {{- with $caBundle }}
      caBundle: {{ . }}
      {{- end }}
      service:
        name: {{ $name }}
        namespace: {{ quote $.Release.Namespace }}
        path: /validate
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: {{ $isVital | ternary "In" "NotIn" }}
          values: {{ list "kube-system" $.Release.Namespace | uniq | toJson }}
        {{- range $operator, $namespaces := dict "In" $.Values.watchNamespaces "NotIn" $.Values.webhook.excludedNamespaces }}
        {{- if $namespaces }}
        - key: kubernetes.io/metadata.name
          operator: {{ $operator }}
          values: {{ toJson $namespaces }}
        {{- end }}
        {{- end }}
    matchConditions:
      - name: not-being-deleted
        expression: "!has(object.metadata.deletionTimestamp)"
    rules:
      {{- range include "portico.kinds" $ | fromYamlArray }}
      {{- /* A cluster-scoped object passes every namespace selector, and would be checked twice. */}}
      {{- /* The chart makes its GatewayClass before any pod runs, so that one is vital. */}}
      {{- if and .judged (or (eq .scope "Namespaced") (eq $isVital (hasKey . "gatewayApi"))) }}
      - apiGroups: [{{ .group }}]
        apiVersions: [{{ .version }}]
        resources: [{{ .plural }}]
        operations: [CREATE, UPDATE]
      {{- end }}
      {{- end }}
  {{- end }}
{{- end }}
