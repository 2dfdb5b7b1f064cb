{{/* Short enough for a suffix such as "-webhook" within the 63 characters of a Service's name. */}}
{{- define "portico.name" -}}
{{- $release := .Release.Name | replace "." "-" -}}
{{- $name := hasPrefix "portico" $release | ternary $release (print "portico-" $release) -}}
{{- .Values.fullnameOverride | default $name | trunc 54 | trimSuffix "-" -}}
{{- end -}}

{{/* For objects outside the release's namespace, where releases of one name can meet. */}}
{{- define "portico.clusterName" -}}
{{ include "portico.name" . }}.{{ .Release.Namespace }}
{{- end -}}

{{- define "portico.serviceAccountName" -}}
{{ .Values.serviceAccount.existingName | default (include "portico.name" .) }}
{{- end -}}

{{- define "portico.image" -}}
{{- with .Values.image -}}
{{ .repository }}:{{ .tag | default $.Chart.AppVersion }}{{ with .digest }}@{{ . }}{{ end }}
{{- end -}}
{{- end -}}

{{- define "portico.selector" -}}
app.kubernetes.io/name: portico
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "portico.labels" -}}
{{ include "portico.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | replace "+" "_" | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ print .Chart.Name "-" .Chart.Version | replace "+" "_" | quote }}
{{- end -}}

{{/* The metadata of an object in the release's namespace, with its labels last. Takes (list $ "SUFFIX"). */}}
{{- define "portico.metadata" -}}
{{- $root := first . -}}
name: {{ print (include "portico.name" $root) (last .) | quote }}
namespace: {{ $root.Release.Namespace | quote }}
labels: {{- include "portico.labels" $root | nindent 2 }}
{{- end -}}
