{{/* Kubernetes gives a capability only to root, and allows no network sysctl in a node's network. */}}
{{- define "portico.needsRoot" -}}
{{- $hasUser := or (hasKey .Values.podSecurityContext "runAsUser") (hasKey .Values.securityContext "runAsUser") }}
{{- if and .Values.hostNetwork (include "portico.hasLowPort" .) (not $hasUser) }}true{{ end -}}
{{- end -}}

{{- define "portico.podSecurityContext" -}}
{{- $context := deepCopy .Values.podSecurityContext }}
{{- $sysctls := $context.sysctls | default list }}
{{- $name := "net.ipv4.ip_unprivileged_port_start" }}
{{- if and (include "portico.hasLowPort" .) (not .Values.hostNetwork) (not (contains $name (toJson $sysctls))) }}
  {{- /* The restricted Pod Security level allows this one. */}}
  {{- $_ := set $context "sysctls" (append $sysctls (dict "name" $name "value" "0")) }}
{{- end }}
{{- toYaml $context }}
{{- end -}}

{{- define "portico.securityContext" -}}
{{- $context := deepCopy .Values.securityContext }}
{{- if and .Values.hostNetwork (include "portico.hasLowPort" .) }}
  {{- $capabilities := $context.capabilities | default dict }}
  {{- $added := append ($capabilities.add | default list) "NET_BIND_SERVICE" | uniq }}
  {{- $_ := set $context "capabilities" (set $capabilities "add" $added) }}
{{- end }}
{{- if include "portico.needsRoot" . }}
  {{- $_ := set (set $context "runAsUser" 0) "runAsNonRoot" false }}
{{- end }}
{{- toYaml $context }}
{{- end -}}
