# Gateway API. From files, port 80 stands for Portico's own HTTP listener.
apiVersion: gateway.networking.k8s.io/v1
kind: GatewayClass
metadata:
  name: portico
spec:
  controllerName: portico.dev/gateway-controller
---
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: shop
spec:
  gatewayClassName: portico
  listeners:
    - name: http
      protocol: HTTP
      port: 80
      hostname: shop.example.com
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: cart
spec:
  parentRefs:
    - name: shop
  rules:
    - matches:
        - path: { type: PathPrefix, value: /cart }
      filters:
        - type: ResponseHeaderModifier
          responseHeaderModifier:
            set: [{ name: Cache-Control, value: no-store }]
      backendRefs:
        - name: demo
          port: 80
