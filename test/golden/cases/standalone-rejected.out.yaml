objects:
  consumers//ann:
    accepted: true
    problems: ["unresolved UnresolvedRefs: group_id: consumer_groups absent is not found"]
  routes//plugin:
    accepted: false
    problems: ['error UnknownPlugin: plugins.key-auht: unknown plugin "key-auht"; did you mean "key-auth"?']
  routes//service:
    accepted: true
    problems: ["unresolved UnresolvedRefs: service_id: services absent is not found"]
  routes//upstream:
    accepted: true
    problems: ["unresolved UnresolvedRefs: upstream_id: upstreams bad is rejected"]
  ssls//torn:
    accepted: false
    problems: ["error InvalidSpec: cert: is not a certificate in PEM"]
  upstreams//bad:
    accepted: false
    problems: ["error InvalidSpec: type: must be one of roundrobin, chash, least_conn, ewma, none"]
entities:
  consumers ann:
    closed: "group_id: consumer_groups absent is not found"
    group_id: absent
    plugins: {key-auth: {key: open}}
    username: ann
  routes plugin:
    closed: 'plugins.key-auht: unknown plugin "key-auht"; did you mean "key-auth"?'
    id: plugin
    uri: /a
  routes service:
    closed: "service_id: services absent is not found"
    id: service
    service_id: absent
    uri: /b
  routes upstream:
    id: upstream
    upstream_id: bad
    uri: /c
