import { join } from 'node:path';
import { expect, it } from 'vitest';
import { explainFiles } from '../../src/cli/explain/from-files.ts';
import { explainInstance } from '../../src/cli/explain/from-instance.ts';
import { formatExplanation } from '../../src/cli/explain/text.ts';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { readQuestion } from '../../src/engine/explain/question.ts';
import { DEAD_PORT, startBackend } from '../support/backend.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';

const MANIFEST = `apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: shop }
spec:
  http:
    - name: beta
      priority: 1
      match:
        paths: [/cart*]
        exprs: [{ subject: { scope: Header, name: X-Beta }, op: Equal, value: "yes" }]
      backends: [{ serviceName: web, servicePort: 80 }]
    - name: main
      match: { paths: [/cart*] }
      backends: [{ serviceName: web, servicePort: 80 }]
      plugins: [{ name: cors, enable: true }]
---
apiVersion: v1
kind: Service
metadata: { name: web }
spec: { ports: [{ name: http, port: 80 }] }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: web, labels: { kubernetes.io/service-name: web } }
addressType: IPv4
ports: [{ name: http, port: 8080 }]
endpoints: [{ addresses: [127.0.0.1] }]
`;

it('explains files as text, with the line of each rule, and warns of a file that it cannot read', async () => {
  const folder = scratchFolder({ 'shop.yaml': MANIFEST, 'torn.yaml': 'a: [' });
  const settings = await resolveSettings(new Map([['manifests', [folder]]]), {});
  const warnings = [];
  const explanation = await explainFiles(readQuestion({ url: 'https://shop.test/cart%1b' }), settings, (line) =>
    warnings.push(line),
  );
  expect(warnings).toEqual([expect.stringContaining(join(folder, 'torn.yaml'))]);
  expect(formatExplanation(explanation).replaceAll(`${folder}/`, '')).toMatchInlineSnapshot(`
    "GET https://shop.test/cart\\x1b from 127.0.0.1

    Route
      ApisixRoute/default/shop/main
        from ApisixRoute default/shop (shop.yaml:12)
        matched any host /cart*

    Near misses
      ApisixRoute/default/shop/beta: the request fails: ["http_x_beta","==","yes"]
        any host /cart*, priority 1, from ApisixRoute default/shop (shop.yaml:6)

    Plugins, in their order within each phase
       1. cors   4000  from ApisixRoute default/shop (shop.yaml:12)

    Backends
      Service/default/web:80: 100% of requests, http, roundrobin
        127.0.0.1:8080: health unknown, weight 100
    "
  `);
});

it('says so when the address is not a control port', async () => {
  const question = readQuestion({ url: 'a.test' });
  await expect(explainInstance(question, { port: DEAD_PORT })).rejects.toThrow('no answer from 127.0.0.1:1');
  await expect(explainInstance(question, await startBackend())).rejects.toThrow("not Portico's control port");
});

it('asks a running instance, and exits with 1 when no route would take the request', async () => {
  const { ports, file } = await startPortico({ documents: MANIFEST, args: ['--control', '127.0.0.1:0'] });
  const [found, missed] = await Promise.all([
    runPortico(['explain', 'shop.test/cart', '-H', 'X-Beta: yes', '--json', '--control', `127.0.0.1:${ports.control}`]),
    runPortico(['explain', 'shop.test/car', '--manifests', file]),
  ]);
  expect(found).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(found.stdout)).toMatchObject({
    route: { id: 'ApisixRoute/default/shop/beta', source: { file, line: 6 } },
    backends: [{ nodes: [{ address: '127.0.0.1:8080', health: 'unchecked' }] }],
  });
  expect(missed).toMatchObject({ code: 1, stdout: expect.stringContaining('the path is not /cart*') });
}, 180_000);
