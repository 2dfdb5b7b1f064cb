{{- if .Values.serviceMonitor.enabled }}
{{- /* A Service of its own keeps the metrics off the load balancer. */}}
apiVersion: v1
kind: Service
metadata: {{- include "portico.metadata" (list . "-metrics" (dict "labels" (dict "app.kubernetes.io/component" "metrics"))) | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "portico.selector" . | nindent 4 }}
  ports:
    - name: status
      port: 9091
      targetPort: status
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "portico.metadata" (list . "" .Values.serviceMonitor) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "portico.selector" . | nindent 6 }}
      app.kubernetes.io/component: metrics
  endpoints:
    - port: status
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
{{- end }}
