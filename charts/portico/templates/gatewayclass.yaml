{{- if include "portico.makesGatewayClass" . }}
{{- $gatewayApi := include "portico.gatewayApi" . | fromYaml }}
apiVersion: gateway.networking.k8s.io/v1
kind: GatewayClass
metadata: {{- include "portico.commonMetadata" (list . (dict "name" $gatewayApi.gatewayClass.name)) | nindent 2 }}
spec:
  controllerName: {{ first $gatewayApi.controllerNames | quote }}
{{- end }}
