{{- if include "portico.makesIngressClass" . }}
{{- $annotations := .Values.ingressClass.default | ternary (dict "ingressclass.kubernetes.io/is-default-class" "true") dict }}
apiVersion: networking.k8s.io/v1
kind: IngressClass
metadata: {{- include "portico.commonMetadata" (list . (dict "name" .Values.ingressClass.name "annotations" $annotations)) | nindent 2 }}
spec:
  controller: portico.dev/ingress-controller
{{- end }}
