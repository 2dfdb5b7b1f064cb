// Stands in for kube-controller-manager and the scheduler. Each function compares what is with what should be.
import { isDeepStrictEqual } from 'node:util';
import { type Api, pathOf } from '../api.ts';
import { NODE_NAME } from './pods.ts';
import { isOwnedBy, isReady, KINDS, ownerReference, type State } from './state.ts';

async function finalize(api: Api, namespace) {
  const { groups } = await api.call('GET', '/apis');
  for (const group of ['/api/v1', ...groups.map((one) => `/apis/${one.preferredVersion.groupVersion}`)]) {
    const { resources } = await api.call('GET', group);
    const plurals = resources.filter((one) => one.namespaced && one.verbs.includes('deletecollection'));
    const path = `${group}/namespaces/${namespace.metadata.name}`;
    await Promise.all(plurals.map(({ name }) => api.call('DELETE', `${path}/${name}`, { gracePeriodSeconds: 0 })));
  }
  await api.call('PUT', `${pathOf('Namespace', namespace.metadata)}/finalize`, { ...namespace, spec: {} });
}

async function namespaces(api: Api, state: State) {
  const accounts = state.all('ServiceAccount').filter(({ metadata }) => metadata.name === 'default');
  for (const namespace of state.all('Namespace')) {
    const { name, deletionTimestamp } = namespace.metadata;
    if (deletionTimestamp) await finalize(api, namespace);
    else if (!accounts.some(({ metadata }) => metadata.namespace === name))
      state.note(await api.create('ServiceAccount', { metadata: { namespace: name, name: 'default' } }));
  }
}

/** Pods belong to their Deployment directly, and a changed template replaces none. */
async function deployments(api: Api, state: State) {
  for (const deployment of state.all('Deployment')) {
    const { metadata, spec, status } = deployment;
    const pods = state.all('Pod').filter((pod) => isOwnedBy(deployment)(pod) && !pod.metadata.deletionTimestamp);
    for (const pod of pods.slice(spec.replicas)) state.note(await api.remove('Pod', pod.metadata));
    for (let count = pods.length; count < spec.replicas; count++) {
      // The conformance suite finds a Deployment's name by dropping the last two parts of a pod's.
      const generateName = `${metadata.name}-${metadata.uid.slice(0, 8)}-`;
      const identity = { namespace: metadata.namespace, generateName, ownerReferences: [ownerReference(deployment)] };
      const pod = {
        metadata: { ...spec.template.metadata, ...identity },
        spec: { ...spec.template.spec, nodeName: NODE_NAME },
      };
      state.note(await api.create('Pod', pod));
    }
    const [replicas, ready] = [pods.length, pods.filter(isReady).length];
    if ((status.readyReplicas ?? 0) === ready) continue;
    const counts = { replicas, updatedReplicas: replicas, readyReplicas: ready, availableReplicas: ready };
    state.note(await api.setStatus('Deployment', metadata, { observedGeneration: metadata.generation, ...counts }));
  }
}

function sliceContent({ metadata, spec }, allPods) {
  const isSelected = ({ labels = {} }) => Object.entries(spec.selector).every(([key, value]) => labels[key] === value);
  const pods = allPods.filter(
    (pod) => pod.metadata.namespace === metadata.namespace && pod.status.podIP && isSelected(pod.metadata),
  );
  const namedPorts = pods[0]?.spec.containers.flatMap((container) => container.ports ?? []) ?? [];
  const ports = (spec.ports ?? []).flatMap(({ name = '', protocol, appProtocol, targetPort }) => {
    const port =
      typeof targetPort === 'number' ? targetPort : namedPorts.find((one) => one.name === targetPort)?.containerPort;
    return port ? [{ name, protocol, port, ...(appProtocol && { appProtocol }) }] : [];
  });
  const endpoints = pods.map((pod) => {
    const { namespace, name, uid, deletionTimestamp } = pod.metadata;
    const [serving, terminating] = [isReady(pod), Boolean(deletionTimestamp)];
    return {
      addresses: [pod.status.podIP],
      conditions: { ready: spec.publishNotReadyAddresses || (serving && !terminating), serving, terminating },
      nodeName: NODE_NAME,
      targetRef: { kind: 'Pod', namespace, name, uid },
    };
  });
  return { ports, endpoints };
}

async function endpointSlices(api: Api, state: State) {
  const [pods, slices] = [state.all('Pod'), state.all('EndpointSlice')];
  const manager = { 'endpointslice.kubernetes.io/managed-by': 'endpointslice-controller.k8s.io' };
  for (const service of state.all('Service').filter(({ spec }) => spec.selector)) {
    const { namespace, name } = service.metadata;
    const [content, slice] = [sliceContent(service, pods), slices.find(isOwnedBy(service))];
    if (!slice) {
      const labels = { ...service.metadata.labels, ...manager, 'kubernetes.io/service-name': name };
      const metadata = { namespace, generateName: `${name}-`, labels, ownerReferences: [ownerReference(service)] };
      state.note(await api.create('EndpointSlice', { metadata, addressType: 'IPv4', ...content }));
    } else if (!isDeepStrictEqual(content, { ports: slice.ports ?? [], endpoints: slice.endpoints ?? [] })) {
      state.note(await api.patch('EndpointSlice', slice.metadata, content));
    }
  }
}

/** As in a real cluster, an owner in another namespace counts as gone. */
async function garbage(api: Api, state: State) {
  for (const { kind, metadata } of KINDS.flatMap(state.all)) {
    const [owner] = metadata.ownerReferences ?? [];
    if (!KINDS.includes(owner?.kind) || state.has(owner.kind, owner.uid) || metadata.deletionTimestamp) continue;
    // The owner's watch may only be late.
    const namespace = owner.kind === 'GatewayClass' ? undefined : metadata.namespace;
    const live = await api.get(owner.kind, { namespace, name: owner.name }).catch(ignoreAbsence);
    if (live?.metadata.uid === owner.uid) continue;
    const preconditions = { resourceVersion: metadata.resourceVersion };
    await api.remove(kind, metadata, { preconditions }).catch(ignoreAbsence);
  }
}

function ignoreAbsence(error) {
  if (error.status !== 404) throw error;
}

export const CONTROLLERS = [namespaces, garbage, deployments, endpointSlices];
