// Stands in for kube-proxy and a cloud's load balancer: each address and port of a Service leads to its ready endpoints.
import { createSocket } from 'node:dgram';
import { connect, createServer } from 'node:net';
import type { Api } from '../api.ts';
import { balancerAddress, isInBalancerRange } from './network.ts';
import type { State } from './state.ts';

type Pick = () => { host: string; port: number } | undefined;

const UDP_IDLE_MS = 10_000;

function forwardTcp(address: string, port: number, pick: Pick) {
  const options = { allowHalfOpen: true, noDelay: true };
  return createServer(options, (client) => {
    const target = pick();
    client.on('error', () => {});
    if (!target) return client.resetAndDestroy();
    const backend = connect({ ...target, ...options });
    backend.on('error', () => client.destroyed || client.resetAndDestroy());
    client.on('close', () => backend.destroy());
    client.pipe(backend).pipe(client);
  }).listen(port, address);
}

function forwardUdp(address: string, port: number, pick: Pick) {
  const sessions = new Map();
  function end(key: string) {
    const { idle, socket } = sessions.get(key);
    clearTimeout(idle);
    socket.close();
    sessions.delete(key);
  }
  const listener = createSocket('udp4', (datagram, client) => {
    const key = `${client.address}:${client.port}`;
    if (!sessions.has(key)) {
      const target = pick();
      if (!target) return;
      const socket = createSocket('udp4', (reply) => listener.send(reply, client.port, client.address));
      sessions.set(key, {
        target,
        socket: socket.on('error', () => {}),
        idle: setTimeout(() => end(key), UDP_IDLE_MS),
      });
    }
    const { target, socket, idle } = sessions.get(key);
    idle.refresh();
    socket.send(datagram, target.port, target.host);
  });
  listener.bind(port, address);
  return {
    close() {
      for (const key of sessions.keys()) end(key);
      listener.close();
    },
  };
}

function targetsOf({ namespace, name }, { name: portName = '' }, slices) {
  return slices
    .filter(
      ({ metadata }) => metadata.namespace === namespace && metadata.labels?.['kubernetes.io/service-name'] === name,
    )
    .flatMap(({ ports, endpoints }) => {
      const port = ports?.find((one) => (one.name ?? '') === portName)?.port;
      const ready = (port && endpoints?.filter(({ conditions }) => conditions?.ready !== false)) || [];
      return ready.map(({ addresses: [host] }) => ({ host, port }));
    });
}

export function createBalancer() {
  const assigned = new Map<string, string>();
  const listeners = new Map<string, { close(): void }>();
  /** By `PROTOCOL ADDRESS PORT`. */
  let targets = new Map();

  /** A `loadBalancerIP` outside the balancer's range leaves the Service with no address. */
  function addressOf({ metadata: { uid }, spec }) {
    if (spec.type !== 'LoadBalancer') return undefined;
    if (spec.loadBalancerIP) return isInBalancerRange(spec.loadBalancerIP) ? spec.loadBalancerIP : undefined;
    if (!assigned.has(uid)) assigned.set(uid, balancerAddress(assigned.size));
    return assigned.get(uid);
  }

  function listenOn(next: typeof targets) {
    targets = next;
    for (const [key, listener] of listeners) {
      if (targets.has(key)) continue;
      listener.close();
      listeners.delete(key);
    }
    for (const key of [...targets.keys()].filter((one) => !listeners.has(one))) {
      const [protocol, address, port] = key.split(' ');
      let turn = 0;
      const pick = () => targets.get(key)?.[turn++ % targets.get(key).length];
      listeners.set(key, (protocol === 'UDP' ? forwardUdp : forwardTcp)(address, Number(port), pick));
    }
  }

  /** An address is published only after it listens. */
  async function balancer(api: Api, state: State) {
    const [services, slices, next] = [state.all('Service'), state.all('EndpointSlice'), new Map()];
    for (const service of services) {
      const { clusterIP, externalIPs = [], ports = [] } = service.spec;
      const addresses = [clusterIP, addressOf(service), ...externalIPs.filter(isInBalancerRange)];
      for (const address of addresses.filter((one) => one && one !== 'None')) {
        for (const port of ports)
          next.set(`${port.protocol} ${address} ${port.port}`, targetsOf(service.metadata, port, slices));
      }
    }
    listenOn(next);
    for (const service of services) {
      const ip = addressOf(service);
      if (ip === service.status.loadBalancer.ingress?.[0].ip) continue;
      state.note(await api.setStatus('Service', service.metadata, { loadBalancer: { ingress: ip ? [{ ip }] : null } }));
    }
  }

  return { step: balancer, stop: () => listenOn(new Map()) };
}
