{{- if .Values.admin.enabled }}
{{- /* A Service of its own keeps the Admin API off the load balancer. */}}
apiVersion: v1
kind: Service
metadata: {{- include "portico.metadata" (list . "-admin") | nindent 2 }}
spec:
  selector: {{- include "portico.selector" . | nindent 4 }}
  ports:
    - name: admin
      port: 9180
      targetPort: admin
{{- end }}
