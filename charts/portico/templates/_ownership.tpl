{{/* Not empty if a cluster-scoped object exists and is not this release's. Takes (list $ API_VERSION KIND NAME). */}}
{{- define "portico.isForeign" -}}
{{- $release := (first .).Release -}}
{{- with lookup (index . 1) (index . 2) "" (index . 3) -}}
  {{- $marks := .metadata.annotations | default dict -}}
  {{- $owner := print (get $marks "meta.helm.sh/release-namespace") "/" (get $marks "meta.helm.sh/release-name") -}}
  {{- if ne $owner (print $release.Namespace "/" $release.Name) }}true{{ end -}}
{{- end -}}
{{- end -}}

{{/* The names of the chart's CRDs that something else installed. */}}
{{- define "portico.foreignCrds" -}}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $name := ($.Files.Get $path | fromYaml).metadata.name }}
{{- if include "portico.isForeign" (list $ "apiextensions.k8s.io/v1" "CustomResourceDefinition" $name) }}
- {{ $name }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "portico.makesIngressClass" -}}
{{- if .Values.ingressClass.create -}}
{{- if not (include "portico.isForeign" (list . "networking.k8s.io/v1" "IngressClass" .Values.ingressClass.name)) }}true{{ end -}}
{{- end -}}
{{- end -}}
