objects:
  ApisixConsumer/default/ann:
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
  ApisixConsumer/default/bob:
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
  ApisixConsumer/default/cat:
    accepted: true
    problems:
      - "unresolved UnresolvedRefs: spec.authParameter.jwtAuth.secretRef: Secret default/absent is not found"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "False"
          reason: UnresolvedRefs
          message: "spec.authParameter.jwtAuth.secretRef: Secret default/absent is not found"
          observedGeneration: 1
    events: [Warning UnresolvedRefs]
  ApisixConsumer/default/copy:
    accepted: true
    problems:
      - "unresolved CredentialConflict in spec.authParameter.keyAuth.value: spec.authParameter.keyAuth.value: this key-auth credential already belongs to consumer default_ann"
    status:
      conditions:
        - type: Accepted
          status: "True"
          reason: Accepted
          message: Portico has accepted the spec
          observedGeneration: 1
        - type: ResolvedRefs
          status: "False"
          reason: UnresolvedRefs
          message: "spec.authParameter.keyAuth.value: this key-auth credential already belongs to consumer default_ann"
          observedGeneration: 1
    events: [Warning UnresolvedRefs]
entities:
  consumers default_ann:
    labels: {k8s/kind: ApisixConsumer, k8s/name: ann, k8s/namespace: default}
    plugins: {key-auth: {key: open}, limit-count: {count: 5, time_window: 1}}
    username: default_ann
  consumers default_bob:
    fromSecrets: [plugins.basic-auth.username, plugins.basic-auth.password]
    labels: {k8s/kind: ApisixConsumer, k8s/name: bob, k8s/namespace: default}
    plugins: {basic-auth: {password: hunter, username: bob}}
    username: default_bob
  consumers default_cat:
    labels: {k8s/kind: ApisixConsumer, k8s/name: cat, k8s/namespace: default}
    plugins: {}
    username: default_cat
  consumers default_copy:
    labels: {k8s/kind: ApisixConsumer, k8s/name: copy, k8s/namespace: default}
    plugins: {key-auth: {key: open}}
    username: default_copy
