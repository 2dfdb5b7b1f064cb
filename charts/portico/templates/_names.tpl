{{/* Short enough for a suffix such as "-webhook" within the 63 characters of a Service's name. */}}
{{- define "portico.name" -}}
{{- $release := .Release.Name | replace "." "-" -}}
{{- $prefix := .Values.nameOverride | default "portico" -}}
{{- $name := hasPrefix $prefix $release | ternary $release (print $prefix "-" $release) -}}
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
{{- $repository := .Values.image.repository -}}
{{- with dig "image" "registry" "" (.Values.global | default dict) -}}
  {{- /* As container runtimes do, take the first part for a registry if it looks like a host. */ -}}
  {{- $repository = print (trimSuffix "/" .) "/" (regexReplaceAll "^(localhost|[^/]*[.:][^/]*)/" $repository "") -}}
{{- end -}}
{{- with .Values.image -}}
{{ $repository }}:{{ .tag | default $.Chart.AppVersion }}{{ with .digest }}@{{ . }}{{ end }}
{{- end -}}
{{- end -}}

{{- define "portico.selector" -}}
app.kubernetes.io/name: {{ .Values.nameOverride | default "portico" | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "portico.labels" -}}
{{ include "portico.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | replace "+" "_" | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ print .Chart.Name "-" .Chart.Version | replace "+" "_" | quote }}
{{- end -}}

{{/* Takes (list $ METADATA), and adds the labels and annotations that every object has. */}}
{{- define "portico.commonMetadata" -}}
{{- $root := first . }}
{{- $metadata := deepCopy (last .) }}
{{- $labels := mergeOverwrite (include "portico.labels" $root | fromYaml) ($root.Values.commonLabels | default dict) ($metadata.labels | default dict) }}
{{- $annotations := mergeOverwrite (dict) ($root.Values.commonAnnotations | default dict) ($metadata.annotations | default dict) }}
{{- $metadata = set (omit $metadata "annotations") "labels" $labels }}
{{- with $annotations }}{{ $_ := set $metadata "annotations" . }}{{ end }}
{{- toYaml $metadata }}
{{- end -}}

{{/* For an object in the release's namespace. Takes (list $ "SUFFIX"), and perhaps a dict with labels and annotations. */}}
{{- define "portico.metadata" -}}
{{- $root := first . }}
{{- $place := dict "name" (print (include "portico.name" $root) (index . 1)) "namespace" $root.Release.Namespace }}
{{- $own := pick (index (append . dict) 2) "labels" "annotations" }}
{{- include "portico.commonMetadata" (list $root (merge $place $own)) }}
{{- end -}}
