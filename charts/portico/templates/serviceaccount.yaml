{{- if not .Values.serviceAccount.existingName }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "portico.metadata" (list . "" .Values.serviceAccount) | nindent 2 }}
{{- end }}
