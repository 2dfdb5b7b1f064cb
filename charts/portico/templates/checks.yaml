{{- /* Refuses values that the schema accepts one by one, but that cannot work together. It renders nothing. */ -}}
{{- $values := .Values }}

{{- if and $values.autoscaling.enabled (eq $values.kind "DaemonSet") }}
  {{- fail "autoscaling.enabled: a DaemonSet cannot be scaled" }}
{{- end }}
{{- if gt (int $values.autoscaling.minReplicas) (int $values.autoscaling.maxReplicas) }}
  {{- fail "autoscaling.minReplicas: must not be above autoscaling.maxReplicas" }}
{{- end }}
{{- if and $values.autoscaling.enabled (not (dig "requests" "cpu" (dig "limits" "cpu" "" $values.resources) $values.resources)) }}
  {{- fail "autoscaling.enabled: needs resources.requests.cpu, which its target is a share of" }}
{{- end }}
{{- if and $values.admin.enabled (not (or $values.admin.keySecret $values.admin.viewerKeySecret)) }}
  {{- fail "admin.enabled: needs admin.keySecret or admin.viewerKeySecret, since there is no default key" }}
{{- end }}
{{- if and $values.hostPorts (ne $values.kind "DaemonSet") }}
  {{- fail "hostPorts: needs kind: DaemonSet" }}
{{- end }}
{{- if and $values.proxyProtocol (not $values.trustedProxies) }}
  {{- fail "proxyProtocol: needs trustedProxies, which names the load balancers that send it" }}
{{- end }}
{{- if and $values.status.addresses (not $values.status.write) }}
  {{- fail "status.addresses: needs status.write" }}
{{- end }}
{{- if and $values.ingressClass.default (not (include "portico.makesIngressClass" .)) }}
  {{- fail "ingressClass.default: this release does not make the IngressClass, since ingressClass.create is off or it exists already" }}
{{- end }}
{{- if and $values.serviceAccount.existingName $values.serviceAccount.annotations }}
  {{- fail "serviceAccount.annotations: cannot be put on serviceAccount.existingName" }}
{{- end }}
{{- range $label, $_ := include "portico.selector" . | fromYaml }}
  {{- range $field, $labels := pick $values "podLabels" "commonLabels" }}
    {{- if hasKey $labels $label }}
      {{- fail (printf "%s: %s is the chart's own" $field $label) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- if and $values.hostPorts $values.hostNetwork }}
  {{- fail "hostPorts: has no use beside hostNetwork, where the pod's ports are the node's" }}
{{- end }}
{{- with $values.service.internal }}
  {{- if and .enabled (eq (.type | default $values.service.type) "LoadBalancer") (not (or .annotations .loadBalancerClass)) }}
    {{- fail "service.internal: needs the annotations or the loadBalancerClass that make a load balancer internal, or it would be public" }}
  {{- end }}
{{- end }}
{{- range $field, $service := dict "service" $values.service "service.internal" ($values.service.internal | default dict) }}
  {{- if and $service.healthCheckNodePort (ne (toString $service.externalTrafficPolicy) "Local") }}
    {{- fail (printf "%s.healthCheckNodePort: needs externalTrafficPolicy: Local" $field) }}
  {{- end }}
{{- end }}
{{- with $values.webhook }}
  {{- if ne (empty .existingSecret) (empty .caBundle) }}
    {{- fail "webhook.existingSecret and webhook.caBundle: each needs the other" }}
  {{- end }}
  {{- if and .existingSecret (dig "certManager" "enabled" false .) }}
    {{- fail "webhook.existingSecret: cannot be used with webhook.certManager" }}
  {{- end }}
{{- end }}

{{- with include "portico.gatewayApi" . | fromYaml }}
  {{- if gt (int .portRange.first) (int .portRange.last) }}
    {{- fail "gatewayApi.portRange.first: must not be above gatewayApi.portRange.last" }}
  {{- end }}
  {{- range .sharedPorts }}
    {{- if lt (int (.containerPort | default .port)) 1024 }}
      {{- fail (printf "gatewayApi.sharedPorts: port %v needs a containerPort from 1024 up" .port) }}
    {{- end }}
  {{- end }}
  {{- if and (eq (toString .enabled) "true") (ne .mode "shared") (not $values.status.write) }}
    {{- fail (printf "gatewayApi.mode: %s needs status.write, since the leader makes the Services" .mode) }}
  {{- end }}
{{- end }}

{{- $taken := dict "port 9090/TCP of the pod" "control" }}
{{- range $listener := include "portico.listeners" . | fromYamlArray }}
  {{- range $place, $port := dict "pod" .port "Service" .servicePort }}
    {{- $key := printf "port %v/%s of the %s" $port $listener.protocol $place }}
    {{- if and $port (hasKey $taken $key) }}
      {{- fail (printf "%s is given to both the %s and the %s listener" $key (get $taken $key) $listener.name) }}
    {{- end }}
    {{- $_ := set $taken $key $listener.name }}
  {{- end }}
{{- end }}

{{- range include "portico.flags" . | fromYamlArray }}
  {{- $flag := splitList "=" . | first }}
  {{- range $values.extraEnv }}
    {{- if eq .name (print "PORTICO_" ($flag | upper | replace "-" "_")) }}
      {{- fail (printf "extraEnv: %s would have no effect, since the chart passes --%s" .name $flag) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- if has $values.ingressClass.name $values.nginx.classes }}
  {{- fail "ingressClass.name: must not be one of nginx.classes, whose IngressClasses belong to the old controller" }}
{{- end }}
{{- range $name := list "configMap" "tcpServices" "udpServices" "defaultBackendService" }}
  {{- $namespace := get $values.nginx $name | default "" | splitList "/" | first }}
  {{- if and $namespace $values.watchNamespaces (not (has $namespace $values.watchNamespaces)) }}
    {{- fail (printf "nginx.%s: its namespace must be one of watchNamespaces" $name) }}
  {{- end }}
{{- end }}
