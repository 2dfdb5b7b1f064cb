# Two versions of a backend, for the guides. Each answers with its version, the path, and the consumer or the client.
apiVersion: v1
kind: ConfigMap
metadata: { name: shop }
data:
  server.mjs: |
    import { createServer } from 'node:http';
    createServer(({ url, headers }, reply) => {
      reply.end(`shop ${process.env.VERSION}: ${url} for ${headers['x-consumer-username'] ?? headers['x-real-ip']}\n`);
    }).listen(8000);
    process.on('SIGTERM', () => process.exit());
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: shop }
spec:
  selector:
    matchLabels: { app: shop }
  template:
    metadata:
      labels: { app: shop }
    spec:
      containers:
        - name: shop
          image: node:24-slim
          args: [node, /shop/server.mjs]
          env: [{ name: VERSION, value: v1 }]
          volumeMounts: [{ name: code, mountPath: /shop }]
      volumes: [{ name: code, configMap: { name: shop } }]
---
apiVersion: v1
kind: Service
metadata: { name: shop }
spec:
  selector: { app: shop }
  ports: [{ name: http, port: 80, targetPort: 8000 }]
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: shop-next }
spec:
  selector:
    matchLabels: { app: shop-next }
  template:
    metadata:
      labels: { app: shop-next }
    spec:
      containers:
        - name: shop
          image: node:24-slim
          args: [node, /shop/server.mjs]
          env: [{ name: VERSION, value: v2 }]
          volumeMounts: [{ name: code, mountPath: /shop }]
      volumes: [{ name: code, configMap: { name: shop } }]
---
apiVersion: v1
kind: Service
metadata: { name: shop-next }
spec:
  selector: { app: shop-next }
  ports: [{ name: http, port: 80, targetPort: 8000 }]
