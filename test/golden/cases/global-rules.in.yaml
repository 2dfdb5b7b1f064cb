# Global rules and cluster configs.
apiVersion: apisix.apache.org/v2
kind: ApisixGlobalRule
metadata: { name: ids }
spec:
  plugins: [{ name: request-id, enable: true }]
---
apiVersion: apisix.apache.org/v2
kind: ApisixClusterConfig
metadata: { name: default }
spec:
  monitoring: { prometheus: { enable: true, prefer_name: true } }
---
apiVersion: apisix.apache.org/v2
kind: ApisixClusterConfig
metadata: { name: other }
spec:
  monitoring: { prometheus: { enable: true } }
