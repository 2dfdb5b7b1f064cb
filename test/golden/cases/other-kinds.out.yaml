fileProblems:
  - "XBackendTrafficPolicy//modern: warning: is passed over: Portico does not read this kind (gateway.networking.x-k8s.io/v1alpha1), which belongs to the Gateway API"
  - "Middleware//guard: warning: is passed over: Portico does not read this kind (traefik.io/v1alpha1), which belongs to Traefik"
  - 'Ingress/default/old: error: apiVersion: "extensions/v1beta1" is not served; Ingress needs "networking.k8s.io/v1"'
  - 'ApisixRoute/default/misspelt: error: kind: unknown kind "ApisixRuote"; did you mean "ApisixRoute"?'
objects:
  {}
entities:
  {}
