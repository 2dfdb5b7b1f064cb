{{/*
Every port of the pod. An entry gives a container port, and the flag that opens it. With a servicePort it
carries traffic, and is also a port of the Service and of the NetworkPolicy. Read it with fromYamlArray.
*/}}
{{- define "portico.listeners" -}}
{{- range $name, $port := dict "http" 9080 "https" 9443 }}
{{- $exposed := get $.Values.service $name }}
- name: {{ $name }}
  flag: {{ $name }}
  port: {{ $port }}
  protocol: TCP
  servicePort: {{ $exposed.port }}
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
  port: 9091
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
