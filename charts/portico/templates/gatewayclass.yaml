{{- if include "portico.makesGatewayClass" . }}
{{- $gatewayApi := include "portico.gatewayApi" . | fromYaml }}
apiVersion: gateway.networking.k8s.io/v1
kind: GatewayClass
metadata:
  name: {{ $gatewayApi.gatewayClass.name | quote }}
  labels: {{- include "portico.labels" . | nindent 4 }}
spec:
  controllerName: {{ first $gatewayApi.controllerNames | quote }}
{{- end }}
