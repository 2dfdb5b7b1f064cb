{{- /* Not in the chart's crds/ folder, whose files Helm never upgrades. */ -}}
{{- if .Values.crds.install }}
{{- $foreign := include "portico.foreignCrds" . | fromYamlArray }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $crd := $.Files.Get $path | fromYaml }}
{{- if not (has $crd.metadata.name $foreign) }}
{{- range $field, $common := dict "labels" $.Values.commonLabels "annotations" $.Values.commonAnnotations }}
  {{- with $common }}{{ $_ := merge $crd.metadata (dict $field (deepCopy .)) }}{{ end }}
{{- end }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
{{- end }}
