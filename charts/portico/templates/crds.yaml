{{- /* Not in the chart's crds/ folder, whose files Helm never upgrades. */ -}}
{{- if .Values.crds.install }}
{{- $foreign := include "portico.foreignCrds" . | fromYamlArray }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $crd := $.Files.Get $path | fromYaml }}
{{- if not (has $crd.metadata.name $foreign) }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
{{- end }}
