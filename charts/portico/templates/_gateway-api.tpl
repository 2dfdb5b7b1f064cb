{{/* The values under gatewayApi with their defaults, and isOn and makesServices. Read it with fromYaml. */}}
{{- define "portico.gatewayApi" -}}
{{- $defaults := (.Files.Get "files/additions.yaml" | fromYaml).gatewayApi }}
{{- $values := mergeOverwrite $defaults (deepCopy (.Values.gatewayApi | default dict)) }}
{{- /* With watchNamespaces, a release may be installed by someone who cannot grant a ClusterRole. */}}
{{- $isOn := eq (toString $values.enabled) "auto" | ternary (not .Values.watchNamespaces) (eq (toString $values.enabled) "true") }}
{{- $_ := set $values "isOn" $isOn }}
{{- $_ := set $values "makesServices" (and $isOn .Values.status.write (ne $values.mode "shared")) }}
{{- toYaml $values }}
{{- end -}}

{{- define "portico.makesGatewayClass" -}}
{{- $api := "gateway.networking.k8s.io/v1" }}
{{- with include "portico.gatewayApi" . | fromYaml }}
{{- $hasCrd := $.Capabilities.APIVersions.Has (print $api "/GatewayClass") }}
{{- $hasApi := or $hasCrd ($.Capabilities.APIVersions.Has $api) (eq (toString .enabled) "true") }}
{{- if and .isOn .gatewayClass.create $hasApi }}
{{- if not (and $hasCrd (include "portico.isForeign" (list $ $api "GatewayClass" .gatewayClass.name))) }}true{{ end }}
{{- end }}
{{- end }}
{{- end -}}

{{/* A part of portico.flags. */}}
{{- define "portico.gatewayFlags" -}}
{{- with include "portico.gatewayApi" . | fromYaml }}
{{- if not .isOn }}
- gateway-api=off
{{- else }}
- gateway-mode={{ .mode }}
- {{ print "gateway-controller-name=" (join "," .controllerNames) | quote }}
- gateway-instance={{ include "portico.name" $ }}
{{- range include "portico.listeners" $ | fromYamlArray }}
{{- if and .servicePort (not (has (print .name .servicePort) (list "http80" "https443"))) }}
- gateway-shared-port={{ .servicePort }}:{{ .port }}/{{ .protocol }}
{{- end }}
{{- end }}
{{- if ne .mode "shared" }}
{{- range $key, $value := include "portico.selector" $ | fromYaml }}
- gateway-pod-selector={{ $key }}={{ $value }}
{{- end }}
- gateway-port-range={{ .portRange.first }}-{{ .portRange.last }}
- gateway-service-type={{ .service.type | default $.Values.service.type }}
{{- /* A Gateway's load balancer admits no more clients than the release's, unless the operator says so. */}}
{{- $service := pick $.Values.service "externalTrafficPolicy" "ipFamilyPolicy" "loadBalancerClass" "loadBalancerSourceRanges" }}
{{- range $field, $value := omit .service "type" }}{{ $_ := set $service $field $value }}{{ end }}
- {{ print "gateway-service-defaults=" (toJson $service) | quote }}
- gateway-static-addresses={{ .staticAddresses }}
{{- with .allowMetadata }}
- gateway-allow-metadata={{ join "," . }}
{{- end }}
- gateway-max-per-namespace={{ .maxGatewaysPerNamespace }}
- gateway-max-ports-per-namespace={{ .maxPortsPerNamespace }}
{{- end }}
{{- end }}
{{- end }}
{{- end -}}
