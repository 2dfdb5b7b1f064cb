{{/* The kinds that this release reads. Read it with fromYamlArray. */}}
{{- define "portico.kinds" -}}
{{- range .Files.Get "files/kinds.yaml" | fromYamlArray }}
{{- if or (eq .scope "Namespaced") (not $.Values.watchNamespaces) }}
- {{ toJson . }}
{{- end }}
{{- end }}
{{- end -}}

{{/* What Portico may do wherever it serves. */}}
{{- define "portico.servingRules" -}}
{{- $read := dict }}
{{- $written := dict }}
{{- range include "portico.kinds" . | fromYamlArray }}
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
{{- if .Values.status.write }}
{{- range $group, $resources := $written }}
- apiGroups: [{{ quote $group }}]
  resources: {{ toJson $resources }}
  verbs: [patch]
{{- end }}
- apiGroups: [""]
  resources: [events]
  verbs: [create, patch]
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
{{- if and .Values.watchNamespaces (include "portico.publishesService" .) }}
- apiGroups: [""]
  resources: [services]
  resourceNames: [{{ $name }}]
  verbs: [list, watch]
{{- end }}
{{- end -}}
