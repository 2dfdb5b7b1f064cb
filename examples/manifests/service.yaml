# In a cluster, Kubernetes keeps this Service's EndpointSlices. Here start.js writes one for its demo backend.
apiVersion: v1
kind: Service
metadata:
  name: demo
spec:
  selector:
    app: demo
  ports:
    - name: http
      port: 80
