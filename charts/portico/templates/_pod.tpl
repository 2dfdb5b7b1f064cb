{{/* The pod template of the Deployment or the DaemonSet. */}}
{{- define "portico.pod" -}}
metadata:
  labels: {{- merge (include "portico.selector" . | fromYaml) .Values.podLabels (.Values.commonLabels | default dict) | toYaml | nindent 4 }}
  {{- /* Settings are read once, so a change must replace the pods. */}}
  {{- $checksum := dict "checksum/config" (toYaml .Values.config | sha256sum) }}
  annotations: {{- merge $checksum .Values.podAnnotations (.Values.commonAnnotations | default dict) | toYaml | nindent 4 }}
spec:
  serviceAccountName: {{ include "portico.serviceAccountName" . | quote }}
  automountServiceAccountToken: true
  {{- /* A Service named portico would add PORTICO_* variables, and every other Service adds more. */}}
  enableServiceLinks: false
  {{- /* Plugins and logs take up to 7 s after the last request. */}}
  terminationGracePeriodSeconds: {{ add .Values.shutdown.delaySeconds .Values.shutdown.timeoutSeconds 10 }}
  securityContext: {{- include "portico.podSecurityContext" . | nindent 4 }}
  {{- with .Values.image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ quote . }}
    {{- end }}
  {{- end }}
  {{- if and .Values.hostNetwork (not .Values.dnsPolicy) }}
  dnsPolicy: ClusterFirstWithHostNet
  {{- end }}
  {{- range $field, $value := pick .Values "nodeSelector" "tolerations" "affinity" "priorityClassName" "runtimeClassName" "hostNetwork" "dnsPolicy" "dnsConfig" "hostAliases" }}
  {{- if $value }}
  {{- dict $field $value | toYaml | nindent 2 }}
  {{- end }}
  {{- end }}
  {{- if and (eq .Values.kind "Deployment") .Values.topologySpreadConstraints }}
  {{- /* Pods of the revision that is leaving must not count, or a rollout ends lopsided. */}}
  {{- $ours := dict "labelSelector" (dict "matchLabels" (include "portico.selector" . | fromYaml)) "matchLabelKeys" (list "pod-template-hash") }}
  topologySpreadConstraints:
    {{- range .Values.topologySpreadConstraints }}
    {{- list (hasKey . "labelSelector" | ternary . (merge (deepCopy .) $ours)) | toYaml | nindent 4 }}
    {{- end }}
  {{- end }}
  {{- $initContainers := .Values.extraInitContainers | default list }}
  {{- if .Values.pluginRunner }}
  {{- $initContainers = append $initContainers (include "portico.pluginRunner" . | fromYaml) }}
  {{- end }}
  {{- with $initContainers }}
  initContainers: {{- toYaml . | nindent 4 }}
  {{- end }}
  containers:
    - {{- include "portico.container" . | nindent 6 }}
    {{- with .Values.extraContainers }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  volumes:
    - name: config
      configMap:
        name: {{ include "portico.name" . | quote }}
    - name: tmp
      emptyDir:
        sizeLimit: {{ .Values.tmpSize }}
    {{- if .Values.webhook.enabled }}
    - name: webhook
      secret:
        secretName: {{ .Values.webhook.existingSecret | default (print (include "portico.name" .) "-webhook") }}
    {{- end }}
    {{- range $flag, $secret := include "portico.keySecrets" . | fromYaml }}
    - name: {{ $flag }}
      secret:
        secretName: {{ quote $secret }}
    {{- end }}
    {{- range $index, $name := .Values.customPlugins }}
    - name: plugins-{{ $index }}
      configMap:
        name: {{ quote $name }}
    {{- end }}
    {{- if .Values.pluginRunner }}
    - name: plugin-runner
      emptyDir: {}
    {{- end }}
    {{- with .Values.extraVolumes }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end -}}

{{/* A sidecar, which Kubernetes starts before Portico and stops after it. */}}
{{- define "portico.pluginRunner" -}}
{{- $given := .Values.pluginRunner }}
{{- $address := dict "name" "APISIX_LISTEN_ADDRESS" "value" "unix:/run/plugin-runner/runner.sock" }}
{{- $env := concat (list $address (dict "name" "APISIX_CONF_EXPIRE_TIME" "value" "3600")) ($given.env | default list) }}
{{- $mounts := append ($given.volumeMounts | default list) (dict "name" "plugin-runner" "mountPath" "/run/plugin-runner") }}
{{- $defaults := dict "name" "plugin-runner" "securityContext" ($given.securityContext | default .Values.securityContext) }}
{{- merge (dict "restartPolicy" "Always" "env" $env "volumeMounts" $mounts) (deepCopy $given) $defaults | toYaml }}
{{- end -}}

{{- define "portico.container" -}}
name: portico
image: {{ include "portico.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
args:
  - serve
  {{- range include "portico.flags" . | fromYamlArray }}
  - {{ print "--" . | quote }}
  {{- end }}
  {{- with .Values.extraArgs }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
env:
  - name: POD_NAME
    valueFrom:
      fieldRef:
        fieldPath: metadata.name
  - name: POD_NAMESPACE
    valueFrom:
      fieldRef:
        fieldPath: metadata.namespace
  {{- with .Values.extraEnv }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
ports:
  {{- range include "portico.listeners" . | fromYamlArray }}
  - name: {{ .name }}
    containerPort: {{ .port }}
    protocol: {{ .protocol }}
    {{- if and $.Values.hostPorts .servicePort (not .isUnpublished) }}
    hostPort: {{ .servicePort }}
    {{- end }}
  {{- end }}
{{- include "portico.probes" . }}
{{- with .Values.lifecycle }}
lifecycle: {{- toYaml . | nindent 2 }}
{{- end }}
resources: {{- toYaml .Values.resources | nindent 2 }}
securityContext: {{- include "portico.securityContext" . | nindent 2 }}
volumeMounts:
  - name: config
    mountPath: /etc/portico/config
    readOnly: true
  - name: tmp
    mountPath: /tmp
  {{- if .Values.webhook.enabled }}
  - name: webhook
    mountPath: /etc/portico/webhook
    readOnly: true
  {{- end }}
  {{- range $flag, $_ := include "portico.keySecrets" . | fromYaml }}
  - name: {{ $flag }}
    mountPath: /etc/portico/{{ $flag }}
    readOnly: true
  {{- end }}
  {{- range $index, $name := .Values.customPlugins }}
  - name: plugins-{{ $index }}
    mountPath: /etc/portico/plugins/{{ $name }}
    readOnly: true
  {{- end }}
  {{- if .Values.pluginRunner }}
  - name: plugin-runner
    mountPath: /run/plugin-runner
  {{- end }}
  {{- with .Values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}
