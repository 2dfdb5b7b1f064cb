{{- /* A role and its binding. With no namespace, they are cluster-wide. */ -}}
{{- define "portico.grant" }}
{{- $role := empty .namespace | ternary "ClusterRole" "Role" }}
{{- $metadata := include "portico.commonMetadata" (list .root (dict "name" .name)) | fromYaml }}
{{- with .namespace }}{{ $_ := set $metadata "namespace" . }}{{ end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $role }}
metadata: {{- toYaml $metadata | nindent 2 }}
rules: {{- trim .rules | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $role }}Binding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $role }}
  name: {{ quote .name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "portico.serviceAccountName" .root | quote }}
    namespace: {{ quote .root.Release.Namespace }}
{{- end }}

{{- if .Values.rbac.create }}
{{- $rules := include "portico.servingRules" . }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "portico.grant" (dict "root" $ "name" (include "portico.clusterName" $) "namespace" . "rules" $rules) }}
{{- end }}
{{- with include "portico.gatewayClusterRules" . }}
{{- include "portico.grant" (dict "root" $ "name" (print (include "portico.clusterName" $) "-gateways") "rules" .) }}
{{- end }}
{{- $certificate := .Values.defaultSslCertificate | default "" | splitList "/" }}
{{- if and .Values.defaultSslCertificate .Values.watchNamespaces (not (has (first $certificate) .Values.watchNamespaces)) }}
{{- $rule := dict "apiGroups" (list "") "resources" (list "secrets") "resourceNames" (rest $certificate) "verbs" (list "list" "watch") }}
{{- $name := print (include "portico.clusterName" .) "-certificate" }}
{{- include "portico.grant" (dict "root" $ "name" $name "namespace" (first $certificate) "rules" (list $rule | toYaml)) }}
{{- end }}
{{- with include "portico.ownRules" . }}
{{- include "portico.grant" (dict "root" $ "name" (include "portico.name" $) "namespace" $.Release.Namespace "rules" .) }}
{{- end }}
{{- end }}
