{{- define "portico.statusPort" -}}
{{ dig "status" 9091 (.Values.containerPorts | default dict) }}
{{- end -}}

{{- define "portico.hasLowPort" -}}
{{- range include "portico.listeners" . | fromYamlArray }}{{ if lt (int .port) 1024 }}true{{ end }}{{ end -}}
{{- end -}}

{{/*
Every port of the pod. An entry gives a container port, and the flag that opens it. With a servicePort it
carries traffic, and is also a port of the Service and of the NetworkPolicy. Read it with fromYamlArray.
*/}}
{{- define "portico.listeners" -}}
{{- $chosen := .Values.containerPorts | default dict }}
{{- range $name, $port := dict "http" 9080 "https" 9443 }}
{{- $exposed := get $.Values.service $name }}
- name: {{ $name }}
  flag: {{ $name }}
  port: {{ get $chosen $name | default (empty $.Values.hostNetwork | ternary $port $exposed.port) }}
  protocol: TCP
  servicePort: {{ $exposed.port }}
  targetPort: {{ $exposed.targetPort | default $name }}
  isUnpublished: {{ not (dig "enabled" true $exposed) }}
  nodePort: {{ $exposed.nodePort | default 0 }}
{{- end }}
{{- range .Values.streams }}
- name: {{ .protocol }}-{{ .port }}
  flag: {{ .protocol }}
  port: {{ .port }}
  protocol: {{ eq .protocol "udp" | ternary "UDP" "TCP" }}
  servicePort: {{ .servicePort | default .port }}
  nodePort: {{ .nodePort | default 0 }}
{{- end }}
{{- $gatewayApi := include "portico.gatewayApi" . | fromYaml }}
{{- range $gatewayApi.isOn | ternary $gatewayApi.sharedPorts list }}
{{- $protocol := .protocol | default "TCP" }}
- name: gw-{{ lower $protocol }}-{{ .port }}
  port: {{ .containerPort | default .port }}
  protocol: {{ $protocol }}
  servicePort: {{ .port }}
  nodePort: {{ .nodePort | default 0 }}
{{- end }}
- name: status
  flag: status
  port: {{ include "portico.statusPort" . }}
  protocol: TCP
{{- if .Values.admin.enabled }}
- name: admin
  flag: admin
  port: 9180
  protocol: TCP
{{- end }}
{{- if .Values.webhook.enabled }}
- name: webhook
  flag: webhook
  port: {{ .Values.webhook.port }}
  protocol: TCP
{{- end }}
{{- end -}}
