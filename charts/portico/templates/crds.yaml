{{- /* Not in the chart's crds/ folder, whose files Helm never upgrades. */ -}}
{{- if .Values.crds.install }}
{{- $foreign := include "portico.foreignCrds" . | fromYamlArray }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $crd := $.Files.Get $path | fromYaml }}
{{- if not (has $crd.metadata.name $foreign) }}
{{- /* Deleting a CRD deletes every object of its kind. */}}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
{{- end }}
