# The pages are in the plugin's metadata, and replace the replies of plugins and of the gateway. A backend's reply is never replaced: [error-pages](error-pages.md) can do that. To cover requests that match no route, put the plugin in a global rule.
#
# Differences from APISIX: the default page has no footer.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: error-page
spec:
  http:
    - name: all
      match:
        hosts: [error-page.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: error-page
          enable: true
---
plugin_metadata:
  - id: error-page
    enable: true
    error_502:
      body: <h1>We will be back soon</h1>
