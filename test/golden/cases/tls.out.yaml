objects:
  ApisixTls/default/mutual:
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
  ApisixTls/default/no-ca:
    accepted: true
    problems: ["unresolved UnresolvedRefs: spec.client.caSecret: Secret default/absent is not found"]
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
          message: "spec.client.caSecret: Secret default/absent is not found"
          observedGeneration: 1
    events: [Warning UnresolvedRefs]
  ApisixTls/default/no-key:
    accepted: true
    problems: ["unresolved UnresolvedRefs: spec.secret: in Secret default/ca, tls.crt is missing"]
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
          message: "spec.secret: in Secret default/ca, tls.crt is missing"
          observedGeneration: 1
    events: [Warning UnresolvedRefs]
entities:
  ssls ApisixTls/default/mutual:
    cert: <CERTIFICATE f756fe41>
    client: {ca: <CERTIFICATE 214487fb>, depth: 2, skip_mtls_uri_regex: [^/open]}
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: ApisixTls, k8s/name: mutual, k8s/namespace: default}
    snis: [shop.test]
  ssls ApisixTls/default/no-ca:
    cert: <CERTIFICATE f756fe41>
    client: {ca: ""}
    key: <PRIVATE KEY 2c704bce>
    labels: {k8s/kind: ApisixTls, k8s/name: no-ca, k8s/namespace: default}
    snis: [a.shop.test]
  ssls ApisixTls/default/no-key:
    labels: {k8s/kind: ApisixTls, k8s/name: no-key, k8s/namespace: default}
    snis: [b.shop.test]
