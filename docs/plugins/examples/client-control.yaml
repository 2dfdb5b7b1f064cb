# A body that declares a greater length gets 413 before any of it is read. One of unknown length gets 413 when it passes the limit. Bodies are streamed, so by then the backend may have seen its start, followed by a broken connection.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: client-control
spec:
  http:
    - name: all
      match:
        hosts: [client-control.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: client-control
          enable: true
          config:
            max_body_size: 1048576
