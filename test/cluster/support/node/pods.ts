// Runs every Pod of the cluster as kubelet.ts says, each on a network of its own, and serves their logs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, readlinkSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Api } from '../api.ts';
import { type Cluster, NODE_ADDRESS } from '../cluster.ts';
import { type Image, podCommand } from '../kubelet.ts';
import { bridgedAddress, onBridge } from './network.ts';
import { isReady, type State } from './state.ts';

export const NODE_NAME = 'node';

export interface PodRunnerOptions {
  imageOf(name: string): Image;
  /** A folder for each pod's output. */
  logs: string;
  /** A pod has ended by itself. */
  onCrash(error: Error): void;
}

/** Whether the process has left the node's network, and has a TCP socket that listens or a bound UDP one. */
function listens(pid: number): boolean {
  if (readlinkSync(`/proc/${pid}/ns/net`) === readlinkSync('/proc/self/ns/net')) return false;
  return ['tcp', 'udp', 'tcp6', 'udp6'].some((table) =>
    /:0000 (0A|07) /.test(readFileSync(`/proc/${pid}/net/${table}`, 'utf8')),
  );
}

async function passesProbe({ readinessProbe, ports }, { child, address }): Promise<boolean> {
  if (!listens(child.pid)) return false;
  if (!readinessProbe?.httpGet) return true;
  const { path, port } = readinessProbe.httpGet;
  const number = ports?.find(({ name }) => name === port)?.containerPort ?? port;
  return (await fetch(`http://${address}:${number}${path}`, { signal: AbortSignal.timeout(1000) })).ok;
}

export async function startPodRunner(cluster: Cluster, api: Api, { imageOf, logs, onCrash }: PodRunnerOptions) {
  /** By uid. */
  const running = new Map();
  let started = 0;

  async function start(pod) {
    const { namespace, name, uid } = pod.metadata;
    const command = await podCommand(cluster, pod, imageOf(pod.spec.containers[0].image));
    const index = started++;
    const [program, ...args] = onBridge(index, command);
    const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
    const lines = [];
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        lines.push({ time: Date.now(), line });
        appendFileSync(join(logs, `${namespace}.${name}.log`), `${line}\n`);
      });
    }
    const closed = once(child, 'close').then(([code, signal]) => {
      const last = lines.slice(-20).map(({ line }) => line);
      if (!child.killed)
        onCrash(new Error([`pod ${namespace}/${name} ended with ${code ?? signal}`, ...last].join('\n')));
    });
    running.set(uid, { namespace, name, child, closed, lines, address: bridgedAddress(index) });
  }

  const [cert, key] = [cluster.caFile, cluster.caFile.replace(/crt$/, 'key')].map((file) => readFileSync(file));
  const logServer = createServer({ cert, key }, (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'https://node');
    const pod = [...running.values()].find(({ namespace, name }) =>
      pathname.startsWith(`/containerLogs/${namespace}/${name}/`),
    );
    if (!pod) return response.writeHead(404).end();
    const since = Date.parse(searchParams.get('sinceTime')) || 0;
    response.end(pod.lines.map(({ time, line }) => (time >= since ? `${line}\n` : '')).join(''));
  });
  await once(logServer.listen(0, NODE_ADDRESS), 'listening');
  const status = {
    addresses: [{ type: 'InternalIP', address: NODE_ADDRESS }],
    daemonEndpoints: { kubeletEndpoint: { Port: logServer.address().port } },
  };
  await api.create('Node', { metadata: { name: NODE_NAME }, status });

  async function settle(pod, state: State) {
    const { uid, deletionTimestamp } = pod.metadata;
    if (deletionTimestamp) return api.remove('Pod', pod.metadata, { gracePeriodSeconds: 0 });
    if (!running.has(uid)) await start(pod);
    if (!(await passesProbe(pod.spec.containers[0], running.get(uid)).catch(() => false))) return;
    const ip = running.get(uid).address;
    const conditions = [{ type: 'Ready', status: 'True' }];
    const ready = { phase: 'Running', hostIP: NODE_ADDRESS, podIP: ip, podIPs: [{ ip }], conditions };
    state.note(await api.setStatus('Pod', pod.metadata, ready));
  }

  /** Resolves to whether it needs another turn. */
  async function pods(_: Api, state: State) {
    for (const [uid, { child }] of running) {
      if (state.has('Pod', uid)) continue;
      child.kill('SIGKILL');
      running.delete(uid);
    }
    const unsettled = state.all('Pod').filter((pod) => pod.metadata.deletionTimestamp || !isReady(pod));
    const results = await Promise.allSettled(unsettled.map((pod) => settle(pod, state)));
    for (const { reason } of results) if (reason) throw reason;
    return unsettled.length > 0;
  }

  return {
    step: pods,
    /** Each with its `namespace`, `name`, `address`, `child` process and `lines` of output. */
    running: () => [...running.values()],
    async stop() {
      logServer.close().closeAllConnections();
      for (const { child } of running.values()) child.kill('SIGKILL');
      await Promise.all([...running.values()].map(({ closed }) => closed));
    },
  };
}
