# A broken global rule closes the gateway only if it holds a guard. A broken plugin config closes its routes.
apiVersion: apisix.apache.org/v2
kind: ApisixGlobalRule
metadata: { name: guard }
spec:
  plugins: [{ name: ip-restriction, enable: true, config: { whitelist: [office] } }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixGlobalRule
metadata: { name: harmless }
spec:
  plugins: [{ name: gzip, enable: true, config: { comp_level: 99 } }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixPluginConfig
metadata: { name: broken }
spec:
  plugins: [{ name: limit-count, enable: true }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: main
      match: { hosts: [shop.test], paths: ['/*'] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugin_config_name: broken
