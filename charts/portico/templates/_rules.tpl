{{/* The kinds that this release reads. Read it with fromYamlArray. */}}
{{- define "portico.kinds" -}}
{{- $hasGateways := (include "portico.gatewayApi" . | fromYaml).isOn }}
{{- range .Files.Get "files/kinds.yaml" | fromYamlArray }}
{{- if and (or (eq .scope "Namespaced") (not $.Values.watchNamespaces)) (or $hasGateways (not .gatewayApi)) }}
- {{ toJson . }}
{{- end }}
{{- end }}
{{- end -}}

{{/* The rules for reading some kinds and writing their statuses. Takes (list $ KINDS). */}}
{{- define "portico.kindRules" -}}
{{- $read := dict }}
{{- $written := dict }}
{{- range last . }}
  {{- $_ := set $read .group (append (get $read .group | default list) .plural) }}
  {{- if .judged }}
    {{- $_ := set $written .group (append (get $written .group | default list) (print .plural "/status")) }}
  {{- end }}
{{- end }}
{{- range $group, $resources := $read }}
- apiGroups: [{{ quote $group }}]
  resources: {{ toJson $resources }}
  verbs: [list, watch]
{{- end }}
{{- if (first .).Values.status.write }}
{{- range $group, $resources := $written }}
- apiGroups: [{{ quote $group }}]
  resources: {{ toJson $resources }}
  verbs: [patch]
{{- end }}
{{- end }}
{{- end -}}

{{/* What Portico may do wherever it serves. */}}
{{- define "portico.servingRules" -}}
{{- include "portico.kindRules" (list . (include "portico.kinds" . | fromYamlArray)) }}
{{- if .Values.status.write }}
- apiGroups: [""]
  resources: [events]
  verbs: [create, patch]
{{- end }}
{{- $gatewayApi := include "portico.gatewayApi" . | fromYaml }}
{{- if and $gatewayApi.makesServices (eq $gatewayApi.mode "namespaced") }}
- apiGroups: [""]
  resources: [services]
  verbs: [get, create, patch, delete]
- apiGroups: [discovery.k8s.io]
  resources: [endpointslices]
  verbs: [create, update, delete]
{{- end }}
{{- end -}}

{{/* With watchNamespaces, what Gateway API needs beyond those namespaces. */}}
{{- define "portico.gatewayClusterRules" -}}
{{- if and .Values.watchNamespaces (include "portico.gatewayApi" . | fromYaml).isOn }}
{{- $kinds := list }}
{{- range .Files.Get "files/kinds.yaml" | fromYamlArray }}
  {{- if and .gatewayApi (eq .scope "Cluster") }}{{ $kinds = append $kinds . }}{{ end }}
{{- end }}
{{- include "portico.kindRules" (list . $kinds) }}
{{- end }}
{{- end -}}

{{- define "portico.writesState" -}}
{{- /* An install that writes no statuses is read-only. */ -}}
{{- if and .Values.status.write (dig "write" true (.Values.state | default dict)) }}true{{ end }}
{{- end -}}

{{/* What Portico may do in the release's namespace. */}}
{{- define "portico.ownRules" -}}
{{- $name := include "portico.name" . | quote }}
{{- if .Values.status.write }}
{{- /* RBAC cannot narrow a create to one name. */}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ $name }}]
  verbs: [get, update]
{{- end }}
{{- /* The Admin API's objects serve even while it is off. */}}
{{- if and .Values.watchNamespaces (not (has .Release.Namespace .Values.watchNamespaces)) }}
- apiGroups: [""]
  resources: [secrets]
  verbs: [list, watch]
{{- end }}
{{- if or (include "portico.writesState" .) (and .Values.admin.enabled .Values.admin.keySecret) }}
- apiGroups: [""]
  resources: [secrets]
  verbs: [create, update, delete]
{{- end }}
{{- $gatewayApi := include "portico.gatewayApi" . | fromYaml }}
{{- if $gatewayApi.makesServices }}
- apiGroups: [""]
  resources: [services]
  verbs: [get, create, patch, delete]
{{- end }}
{{- if and $gatewayApi.isOn .Values.watchNamespaces (not (has .Release.Namespace .Values.watchNamespaces)) }}
- apiGroups: [""]
  resources: [services]
  verbs: [list, watch]
{{- if eq $gatewayApi.mode "namespaced" }}
- apiGroups: [discovery.k8s.io]
  resources: [endpointslices]
  verbs: [list, watch]
{{- end }}
{{- end }}
{{- if and .Values.watchNamespaces (include "portico.publishesService" .) }}
- apiGroups: [""]
  resources: [services]
  resourceNames: [{{ $name }}]
  verbs: [list, watch]
{{- end }}
{{- end -}}
