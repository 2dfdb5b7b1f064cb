# Portico passes on every reply as it arrives, at the client's pace, so the plugin changes nothing. With `false`, APISIX would take a reply from the backend faster than the client reads it. Here that value gets a warning.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: proxy-buffering
spec:
  http:
    - name: all
      match:
        hosts: [proxy-buffering.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: proxy-buffering
          enable: true
          config:
            disable_proxy_buffering: true
