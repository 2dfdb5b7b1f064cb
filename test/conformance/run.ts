// Gateway API's conformance suite, on the output of `helm template`: two replicas, with the chart's own RBAC.
// Start it with `npm run test:conformance`. docs/contributing.md has the options.
import { mkdirSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { adminApi } from '../cluster/support/api.ts';
import { CHART, restrictedNamespace } from '../cluster/support/chart.ts';
import { NODE_ADDRESS, startCluster } from '../cluster/support/cluster.ts';
import { installGatewayApi } from '../cluster/support/gateway-api.ts';
import { type Image, PORTICO_IMAGE } from '../cluster/support/kubelet.ts';
import { startNode } from '../cluster/support/node/node.ts';
import { runSuite } from './suite.ts';

const TEST_COUNT = 131;
/** That test looks for the Service in the Gateway's namespace. */
const SKIPPED = { namespaced: [], dedicated: ['GatewayInfrastructureMetadata'] };

const { values: options, positionals: flags } = parseArgs({
  allowPositionals: true,
  options: {
    mode: { type: 'string', default: 'namespaced' },
    tests: { type: 'string' },
    reports: { type: 'string' },
    minutes: { type: 'string', default: '10' },
  },
});

function imageOf(name: string): Image {
  if (name.includes('/echo-basic:'))
    return { files: { '/app/echo': join(process.env.CONFORMANCE_TOOLS, 'echo-basic') }, entrypoint: ['/app/echo'] };
  if (name.includes('/coredns:'))
    return { files: { '/app/dns.mjs': join(import.meta.dirname, 'dns.js') }, entrypoint: ['node', '/app/dns.mjs'] };
  return PORTICO_IMAGE;
}

/** Resolves to whether every test that should pass did. */
async function runMode(mode: string): Promise<boolean> {
  if (!SKIPPED[mode]) throw new Error(`--mode must be one of ${Object.keys(SKIPPED).join(', ')}`);
  const logs = mkdtempSync(join(tmpdir(), `portico-conformance-${mode}-`));
  console.log(`${mode}: logs are in ${logs}`);
  const stopper = new AbortController();
  const giveUp = (error: Error) => {
    console.log(`${mode}: ${error.message}`);
    stopper.abort();
  };
  const limit = setTimeout(
    giveUp,
    Number(options.minutes) * 60_000,
    new Error(`not done in ${options.minutes} minutes`),
  );
  const cluster = await startCluster({ host: NODE_ADDRESS });
  const api = adminApi(cluster);
  const node = await startNode(cluster, { imageOf, logs, onCrash: giveUp });
  try {
    await installGatewayApi(cluster, 'experimental');
    await cluster.apply(restrictedNamespace('portico'));
    const values = `--set=gatewayApi.enabled=true,gatewayApi.mode=${mode}`;
    await cluster.apply(
      await cluster.helm('template', 'portico', CHART, '--namespace=portico', values),
      '--server-side',
    );
    const deployment = () => api.get('Deployment', { namespace: 'portico', name: 'portico' });
    while ((await deployment()).status.readyReplicas !== 2) await sleep(200, undefined, { signal: stopper.signal });

    const [tests, skipped] = [options.tests?.split(','), SKIPPED[mode]];
    if (options.reports) mkdirSync(options.reports, { recursive: true });
    const report = options.reports && join(options.reports, `${mode}.yaml`);
    const suite = { mode, tests, skipped, report, flags, logFile: join(logs, 'suite.log'), signal: stopper.signal };
    const { outcomes, hasSucceeded } = await runSuite({ ...suite, kubeconfig: cluster.kubeconfig });
    const named = (outcome: string) => [...outcomes].filter(([, one]) => one === outcome).map(([test]) => test);
    for (const outcome of ['FAIL', 'SKIP']) for (const test of named(outcome)) console.log(`${outcome} ${test}`);
    console.log(
      `${mode}: ${named('PASS').length} passed, ${named('FAIL').length} failed, ${named('SKIP').length} skipped`,
    );
    const expected = tests ? tests.filter((test) => !skipped.includes(test)).length : TEST_COUNT - skipped.length;
    return hasSucceeded && named('PASS').length === expected;
  } finally {
    clearTimeout(limit);
    await node.stop();
    await cluster.stop();
  }
}

process.exit((await runMode(options.mode)) ? 0 : 1);
