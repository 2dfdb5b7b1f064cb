{{/*
With autoscaling, a revision should hold no count of replicas: a rollback would bring back a stale one. But an upgrade
that drops the field can scale to one pod. This is the live count for as long as that would happen, and then empty.
*/}}
{{- define "portico.carriedReplicas" -}}
{{- $live := dict -}}
{{- if .Values.autoscaling.enabled -}}
  {{- $live = lookup "apps/v1" "Deployment" .Release.Namespace (include "portico.name" .) -}}
{{- end -}}
{{- /* The annotation shows that the last revision held no count. */ -}}
{{- if and $live (not (dig "metadata" "annotations" "portico.dev/replicas" "" $live)) -}}
  {{- $isServerSide := false -}}
  {{- $isTakenOver := false -}}
  {{- range $live.metadata.managedFields -}}
    {{- $fields := dig "fieldsV1" "f:spec" dict . -}}
    {{- /* Whoever holds the selector is Helm. */ -}}
    {{- if hasKey $fields "f:selector" -}}
      {{- $isServerSide = or $isServerSide (eq .operation "Apply") -}}
    {{- else if hasKey $fields "f:replicas" -}}
      {{- $isTakenOver = true -}}
    {{- end -}}
  {{- end -}}
  {{- /* Server-side apply leaves a dropped field that another manager holds. Client-side apply never does. */ -}}
  {{- if not (and $isServerSide $isTakenOver) }}{{ $live.spec.replicas }}{{ end -}}
{{- end -}}
{{- end -}}
