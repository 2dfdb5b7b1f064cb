// Where routes come from, and how objects of a cluster are read.
// biome-ignore-all format: a table reads best with one shape for every row
// biome-ignore-all lint/nursery/useExplicitReturnType: the table is the source of the type

import type { FlagReader } from '../reader.ts';
import { className, hostOrAddress, listener, matching, namespace, namespacedName, objectName, oneOf, path, toggle } from '../values.ts';

export function sourceFlags(flag: FlagReader) {
  flag.beginGroup('Sources of routes');
  return {
    manifests: flag.list('manifests', path, [],
      'Read routes from these files and folders instead of a cluster, and reload them when they change.'),
    standalone: flag.one('standalone', toggle, 'off',
      'Run with no cluster and no `--manifests`, and take routes from the Admin API only. Ignored with `--kubeconfig`.'),
    kubeconfig: flag.optional('kubeconfig', path,
      "The kubeconfig file of the cluster. If unset: `KUBECONFIG`, then the pod's service account, then `~/.kube/config`."),
    namespaces: flag.list('namespace', namespace, [],
      'Watch only these namespaces. If unset: all of them.'),
    ownNamespace: flag.optional('own-namespace', namespace,
      "The namespace that Portico runs in. If unset: the service account's, or else `default`."),
    configWaivers: flag.list('config-waive', matching('KEY', /^[\w.]+$/, 'must be a key such as nginx_config.user'), [],
      "Start even though these keys of APISIX's `config.yaml` are unsupported and may restrict access."),
    stateDir: flag.optional('state-dir', path,
      "Outside a cluster, the data folder: the Admin API's objects, and the last valid version of each manifest. If unset: `.portico`."),
    writeState: flag.one('write-state', oneOf('on', 'off'), 'on',
      '`off` does not save the last valid version of each object, or which namespace owns a host, so a restart loses them.') === 'on',
  };
}

export function ingressFlags(flag: FlagReader) {
  flag.beginGroup('Kubernetes Ingress');
  return {
    ingressClasses: flag.list('ingress-class', className, ['portico', 'apisix'],
      'The ingress classes to serve.'),
    defaultBackendService: flag.optional('default-backend-service', namespacedName,
      'The default backend: the Service for requests that match no route, and for the error pages of `custom-http-errors`.'),
    writeStatus: flag.one('write-status', oneOf('on', 'off'), 'on',
      '`off` disables status updates, Events and leader election, for running beside another controller.') === 'on',
    publishService: flag.optional('publish-service', namespacedName,
      "The Service whose load balancer addresses, or else external IPs, are published in each Ingress's status."),
    publishAddresses: flag.list('publish-address', hostOrAddress, [],
      "IP addresses or host names to publish in each Ingress's status. Overrides `--publish-service`."),
    leaseName: flag.one('lease-name', objectName, 'portico',
      "The Lease for leader election, in Portico's own namespace. The leader writes statuses."),
    webhook: flag.one('webhook', listener, 'off',
      'The port or address for the validating admission webhook, at `/validate` over TLS.'),
    webhookCertDir: flag.optional('webhook-cert-dir', path,
      "The folder with the webhook's certificate, `tls.crt` and `tls.key`. They are reloaded when they change."),
  };
}

export function nginxFlags(flag: FlagReader) {
  flag.beginGroup('ingress-nginx compatibility');
  return {
    nginxClasses: flag.list('nginx-class', className, [],
      "More ingress classes to serve, with ingress-nginx's annotations and behaviour."),
    watchIngressWithoutClass: flag.one('watch-ingress-without-class', toggle, 'off',
      'Serve Ingresses that have no class, and read them as ingress-nginx does.'),
    annotationsPrefix: flag.optional('annotations-prefix', objectName,
      "The prefix of ingress-nginx's annotations, in place of `nginx.ingress.kubernetes.io`."),
    nginxWaivers: flag.list('nginx-waive', matching('NAME', /^([a-z\d-]+\/[a-z\d.-]+:)?[a-z\d-]+(:\w+)?$/, 'must be a name such as server-snippet, with no prefix, or [NAMESPACE/INGRESS:]NAME[:DIRECTIVE]'), [],
      'Serve Ingresses even though these ingress-nginx annotations or ConfigMap keys are unsupported and may restrict access. `NAMESPACE/INGRESS:NAME` is for one Ingress, and `NAME:DIRECTIVE` for one directive of a snippet.'),
    nginxConfigMap: flag.optional('nginx-configmap', namespacedName,
      "ingress-nginx's ConfigMap. Its keys are the defaults for Ingresses that are read as ingress-nginx's."),
    nginxTcpServices: flag.optional('nginx-tcp-services', namespacedName,
      "ingress-nginx's ConfigMap of TCP services. Each port needs a `--tcp` listener."),
    nginxUdpServices: flag.optional('nginx-udp-services', namespacedName,
      "ingress-nginx's ConfigMap of UDP services. Each port needs a `--udp` listener."),
  };
}
