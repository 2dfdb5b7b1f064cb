# Plugins, one with a Secret, authentication and a plugin config.
apiVersion: v1
kind: Secret
metadata: { name: csrf }
stringData:
  key: pepper
---
apiVersion: apisix.apache.org/v2
kind: ApisixPluginConfig
metadata: { name: shared }
spec:
  plugins: [{ name: cors, enable: true }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugin_config_name: shared
      authentication: { enable: true, type: keyAuth, keyAuth: { header: X-Key } }
      plugins:
        - { name: limit-count, enable: true, config: { count: 10, time_window: 60 } }
        - { name: csrf, enable: true, secretRef: csrf }
        - { name: gzip, enable: false }
