objects:
  Ingress/default/files:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/moved:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
  Ingress/default/teams:
    accepted: true
    status: {loadBalancer: {ingress: [{ip: 192.0.2.1}]}}
entities:
  routes Ingress/default/files/0-0:
    enable_websocket: true
    hosts: [files.test]
    labels: {k8s/kind: Ingress, k8s/name: files, k8s/namespace: default}
    name: default_files_0-0
    owns_hosts: true
    paths: [{path: /files/, type: prefix}]
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      limit-rate: {after: 0, rate: 102400}
      nginx-headers: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http;settings=%7b%%22%type%22%%3a%%22%chash%22%%2c%%22%hash_on%22%%3a%%22%vars_combinations%22%%2c%%22%key%22%%3a%%22%%24%%7b%uri%7d%%22%%2c%%22%hash_subset_size%22%%3a%3%7d%
  routes Ingress/default/files/slash-0-0:
    hosts: [files.test]
    labels: {k8s/kind: Ingress, k8s/name: files, k8s/namespace: default}
    name: default_files_slash-0-0
    paths: [{path: /files, type: exact}]
    plugins:
      redirect:
        _meta: {priority: 3900}
        append_query_string: true
        ret_code: 301
        uri: ${http_x_forwarded_proto}://${host}${uri}/
    priority: -1
  routes Ingress/default/moved/rest-moved.test:
    hosts: [moved.test]
    labels: {k8s/kind: Ingress, k8s/name: moved, k8s/namespace: default}
    last_resort: true
    name: default_moved_rest-moved.test
    owns_hosts: true
    paths: [{path: /, type: prefix}]
    plugins: {redirect: {_meta: {priority: 3900}, ret_code: 301, uri: "https://teams.test${request_uri}"}}
  routes Ingress/default/teams/0-0:
    enable_websocket: true
    hosts: [teams.test]
    labels: {k8s/kind: Ingress, k8s/name: teams, k8s/namespace: default}
    name: default_teams_0-0
    owns_hosts: true
    path_regex: /(?<team>[a-z]+)/(.*)
    plugins:
      client-control: {max_body_size: 1048576}
      hsts: {}
      nginx-headers: {}
      path-captures: {regex: "(?i)^(?:/(?<team>[a-z]+)/(.*))"}
      proxy-rewrite: {headers: {set: {Host: "${uri_capture_team}.internal"}}, uri: "/${host}/${uri_capture_2}"}
      request-buffering: {}
      request-id:
        algorithm: range_id
        header_name: X-Request-ID
        include_in_response: false
        range_id: {char_set: 0123456789abcdef, length: 32}
    timeout: {connect: 5, read: 60, send: 60}
    upstream_id: Service/default/web:80;scheme=http
  upstreams Service/default/web:80;scheme=http:
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
  upstreams Service/default/web:80;scheme=http;settings=%7b%%22%type%22%%3a%%22%chash%22%%2c%%22%hash_on%22%%3a%%22%vars_combinations%22%%2c%%22%key%22%%3a%%22%%24%%7b%uri%7d%%22%%2c%%22%hash_subset_size%22%%3a%3%7d%:
    hash_on: vars_combinations
    hash_subset_size: 3
    key: ${uri}
    nodes: [{host: 10.0.1.1, port: 8080, weight: 100}, {host: 10.0.1.2, port: 8080, weight: 100}]
    scheme: http
    type: chash
