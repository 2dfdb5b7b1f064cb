// Follows each guide in docs/guides as its reader would, on one cluster, and checks the output that it shows.
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { outputPattern, stepsOf } from '../support/guide.ts';
import { BINARY } from '../support/portico.ts';
import { adminApi } from './support/api.ts';
import { installCertManager } from './support/cert-manager.ts';
import { render } from './support/chart.ts';
import { type Cluster, NODE_ADDRESS, startCluster } from './support/cluster.ts';
import { installGatewayApi } from './support/gateway-api.ts';
import { SLOWLY } from './support/inspect.ts';
import { PORTICO_IMAGE } from './support/kubelet.ts';
import { BRIDGE_ADDRESS } from './support/node/network.ts';
import { type Node, startNode } from './support/node/node.ts';
import { run } from './support/processes.ts';

vi.setConfig({ testTimeout: 180_000 });

/** The first installs Portico. Upgrading comes before the plugin, which its `portico check` would not know. */
const GUIDES = [
  'first-route',
  'https',
  'protecting-an-api',
  'canary-releases',
  'gateway-api',
  'client-addresses',
  'upgrading',
  'first-lua-plugin',
  'production',
];
const NODE_IMAGE = { files: {}, entrypoint: [] };

const crashes: Error[] = [];
let cluster: Cluster;
let node: Node;
let certManager;
/** The reader's checkout. */
let home: string;

beforeAll(async () => {
  cluster = await startCluster({ host: NODE_ADDRESS });
  node = await startNode(cluster, {
    imageOf: (name) => (name.startsWith('node:') ? NODE_IMAGE : PORTICO_IMAGE),
    logs: cluster.folder,
    onCrash: (error) => crashes.push(error),
  });
  certManager = await installCertManager(cluster);
  home = join(cluster.folder, 'home');
  mkdirSync(home);
  for (const folder of ['charts', 'examples']) symlinkSync(resolve(folder), join(home, folder));
  writeFileSync(join(home, '.exports'), '');
});
afterAll(async () => {
  await node?.stop();
  await cluster?.stop();
});

/** Resolves to both outputs. What one command exports, the next one sees. */
function shell(command: string): Promise<string> {
  const script = `cd "$HOME"; . ./.exports; portico() { node '${BINARY}' "$@"; }
    exec 2>&1; ${command} && export -p >.exports`;
  const env = { HOME: home, KUBECONFIG: cluster.kubeconfig, CURL_CA_BUNDLE: certManager.caFile, REGISTRY: 'example' };
  return run('bash', ['-o', 'pipefail', '-c', script], env);
}

/** A change takes a moment to serve, and a refusal may be the output that the guide shows. */
async function expectOutput(command: string, output: string): Promise<void> {
  const printed = () => shell(command).catch(({ stdout }) => stdout);
  await expect.poll(printed, { ...SLOWLY, message: command }).toMatch(outputPattern(output));
}

/** Stands in for a rollout, which the node does not make. */
async function replaceOutdatedPods(): Promise<void> {
  const api = adminApi(cluster);
  const { metadata, status } = await api.get('Deployment', { namespace: 'portico', name: 'portico' });
  if (metadata.generation === status.observedGeneration) return;
  for (const pod of await api.list('Pod', 'portico')) await api.remove('Pod', pod.metadata);
}

async function follow(guide: string): Promise<void> {
  for (const step of stepsOf(`docs/guides/${guide}.md`)) {
    if ('file' in step) {
      mkdirSync(dirname(join(home, step.file)), { recursive: true });
      writeFileSync(join(home, step.file), step.text);
      if (step.file.endsWith('-values.yaml')) await render(parse(step.text));
    } else if (step.output) {
      await expectOutput(step.command, step.output);
    } else {
      await shell(step.command).catch(({ stdout }) => expect.fail(`${step.command}\n${stdout}`));
      if (step.command.includes('issuer.yaml')) await certManager.issue();
      if (step.command.startsWith('helm upgrade')) await replaceOutdatedPods();
    }
  }
}

test('every guide is followed', () => {
  expect(readdirSync('docs/guides').sort()).toEqual(GUIDES.map((guide) => `${guide}.md`).sort());
});

test.each(GUIDES)('%s', async (guide) => {
  if (guide === 'gateway-api') await installGatewayApi(cluster, 'standard');
  await follow(guide);
  expect(crashes).toEqual([]);
});

// The stand-in balancer passes TCP through, so curl plays the cloud's part.
test.each([
  ['forwarded', '--header "X-Forwarded-For: 10.244.0.77"'],
  ['proxy', '--haproxy-protocol --interface 10.244.0.77'],
])("%s-values.yaml gives the backend the client's address", async (name, options) => {
  await shell(`sed -i 's,10.0.0.0/24,${BRIDGE_ADDRESS},' ${name}-values.yaml`);
  await shell(`helm upgrade portico charts/portico -n portico -f ${name}-values.yaml`);
  await replaceOutdatedPods();
  await expectOutput(`curl -s ${options} -H 'Host: shop.example.com' "http://$ADDRESS/"`, 'shop v1: / for 10.244.0.77');
});
