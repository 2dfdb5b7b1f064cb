{{/* With no CPU limit, Portico's own "auto" would count the node's cores, whatever the memory limit. */}}
{{- define "portico.workers" -}}
{{- if or (ne (toString .Values.workers) "auto") (dig "limits" "cpu" "" .Values.resources) -}}
  {{- .Values.workers -}}
{{- else -}}
  {{- $request := dig "requests" "cpu" 0 .Values.resources | toString -}}
  {{- $cores := divf (trimSuffix "m" $request) (hasSuffix "m" $request | ternary 1000 1) -}}
  {{- ceil $cores | int | max 2 | min 8 -}}
{{- end -}}
{{- end -}}

{{- define "portico.classNames" -}}
{{ prepend .Values.ingressClass.aliases .Values.ingressClass.name | uniq | join "," }}
{{- end -}}

{{- define "portico.makesService" -}}
{{- if dig "enabled" true .Values.service }}true{{ end -}}
{{- end -}}

{{- define "portico.publishesService" -}}
{{- with .Values.status }}{{ if and .write .publishService (not .addresses) (include "portico.makesService" $) }}true{{ end }}{{ end -}}
{{- end -}}

{{/* The Secrets of keys to mount, by their flags. A key turns the Admin API on. Read it with fromYaml. */}}
{{- define "portico.keySecrets" -}}
{{- with .Values.admin }}
{{- if and .enabled .keySecret }}
admin-key: {{ quote .keySecret }}
{{- end }}
{{- if and .enabled .viewerKeySecret }}
admin-viewer-key: {{ quote .viewerKeySecret }}
{{- end }}
{{- with .keyringSecret }}
admin-keyring: {{ quote . }}
{{- end }}
{{- end }}
{{- end -}}

{{/* The flags that the chart sets, each as NAME=VALUE. Read it with fromYamlArray. */}}
{{- define "portico.flags" -}}
- config=/etc/portico/config/config.yaml
{{- range include "portico.listeners" . | fromYamlArray }}
{{- if .flag }}
- {{ .flag }}=:{{ .port }}
{{- end }}
{{- end }}
- ingress-class={{ include "portico.classNames" . }}
{{- with .Values.nginx }}
{{- range $flag, $value := dict "class" (join "," .classes) "waive" (join "," .waive) "configmap" .configMap "tcp-services" .tcpServices "udp-services" .udpServices }}
{{- if $value }}
- nginx-{{ $flag }}={{ $value }}
{{- end }}
{{- end }}
{{- with .defaultBackendService }}
- default-backend-service={{ . }}
{{- end }}
{{- if .watchIngressWithoutClass }}
- watch-ingress-without-class=on
{{- end }}
{{- with .annotationsPrefix }}
- annotations-prefix={{ . }}
{{- end }}
{{- end }}
{{- include "portico.gatewayFlags" . }}
{{- with .Values.watchNamespaces }}
- namespace={{ join "," . }}
{{- end }}
- tenancy={{ .Values.tenancy }}
{{- with .Values.defaultSslCertificate }}
- default-ssl-certificate={{ . }}
{{- end }}
{{- with .Values.trustedProxies }}
- {{ print "trusted-proxies=" (join "," .) | quote }}
{{- end }}
{{- with .Values.proxyProtocol }}
- proxy-protocol={{ join "," . }}
{{- end }}
{{- if .Values.status.write }}
- lease-name={{ include "portico.name" . }}
{{- else }}
- write-status=off
{{- end }}
{{- if include "portico.publishesService" . }}
- publish-service=$(POD_NAMESPACE)/{{ include "portico.name" . }}
{{- end }}
{{- with .Values.status.addresses }}
- {{ print "publish-address=" (join "," .) | quote }}
{{- end }}
{{- if .Values.webhook.enabled }}
- webhook-cert-dir=/etc/portico/webhook
{{- end }}
{{- if not (include "portico.writesState" .) }}
- write-state=off
{{- end }}
- admin-store={{ include "portico.name" . }}
{{- range $flag, $_ := include "portico.keySecrets" . | fromYaml }}
- {{ $flag }}-file=/etc/portico/{{ $flag }}/keys
{{- end }}
{{- if and .Values.admin.enabled .Values.admin.allow }}
- {{ print "admin-allow=" (join "," .Values.admin.allow) | quote }}
{{- end }}
{{- range .Values.customPlugins }}
- plugin-dir=/etc/portico/plugins/{{ . }}
{{- end }}
{{- if .Values.pluginRunner }}
- plugin-runner-socket=/run/plugin-runner/runner.sock
{{- end }}
- access-log={{ .Values.accessLog }}
- log-level={{ .Values.logLevel }}
- workers={{ include "portico.workers" . }}
- shutdown-delay={{ .Values.shutdown.delaySeconds }}s
- shutdown-timeout={{ .Values.shutdown.timeoutSeconds }}s
{{- end -}}
