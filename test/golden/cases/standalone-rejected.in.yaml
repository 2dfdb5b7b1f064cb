# Bad items, and references to what is missing or broken.
routes:
  - { id: plugin, uri: /a, plugins: { key-auht: {} }, upstream: { nodes: { '10.1.0.1:80': 1 } } }
  - { id: service, uri: /b, service_id: absent }
  - { id: upstream, uri: /c, upstream_id: bad }
upstreams:
  - { id: bad, type: roundrobbin, nodes: { '10.1.0.1:80': 1 } }
consumers:
  - { username: ann, group_id: absent, plugins: { key-auth: { key: open } } }
ssls:
  - { id: torn, snis: [shop.test], cert: nonsense, key: nonsense }
