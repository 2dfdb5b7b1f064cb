# A backend and a route to it. The backend runs on the Node in Portico's image, so nothing else is pulled.
apiVersion: apps/v1
kind: Deployment
metadata: { name: demo }
spec:
  selector:
    matchLabels: { app: demo }
  template:
    metadata:
      labels: { app: demo }
    spec:
      containers:
        - name: demo
          image: portico-ingress:kind
          command:
            [node, --eval, "http.createServer((_, reply) => reply.end('Hello from the demo backend\\n')).listen(8000)"]
---
apiVersion: v1
kind: Service
metadata: { name: demo }
spec:
  selector: { app: demo }
  ports: [{ name: http, port: 80, targetPort: 8000 }]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: demo }
spec:
  ingressClassName: portico
  rules:
    - host: demo.localhost
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: demo, port: { number: 80 } }
