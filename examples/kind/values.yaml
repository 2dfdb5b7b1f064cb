# kind has no load balancer, so cluster.yaml leads ports of this machine to these node ports.
service:
  type: NodePort
  http: { nodePort: 30080 }
  https: { nodePort: 30443 }
status:
  addresses: [127.0.0.1]
gatewayApi:
  mode: shared
replicas: 1
shutdown:
  delaySeconds: 1
