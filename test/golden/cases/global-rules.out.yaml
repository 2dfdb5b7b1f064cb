objects:
  ApisixClusterConfig//default:
    accepted: true
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
  ApisixClusterConfig//other:
    accepted: true
    problems:
      - "warning AcceptedWithWarnings: metadata.name: has no effect: only the ApisixClusterConfig named default counts"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: AcceptedWithWarnings
          message: "metadata.name: has no effect: only the ApisixClusterConfig named default counts"
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
    events: [Warning AcceptedWithWarnings]
  ApisixGlobalRule/default/ids:
    accepted: true
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "True"
          reason: ResolvedRefs
          message: Portico has resolved all references
          observedGeneration: 1
entities:
  global_rules ApisixClusterConfig//default:
    plugins: {prometheus: {prefer_name: true}}
  global_rules ApisixGlobalRule/default/ids:
    labels: {k8s/kind: ApisixGlobalRule, k8s/name: ids, k8s/namespace: default}
    plugins: {request-id: {}}
