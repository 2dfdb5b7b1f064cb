import { describe, expect, it } from 'vitest';
import { examplePath, readExample } from '../../scripts/generators/plugin-reference/example.ts';
import { fieldsOf, SCHEMA_NAMES } from '../../scripts/generators/plugin-reference/fields.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { protectionPlugins } from '../../src/plugins/protection/index.ts';
import { transformationPlugins } from '../../src/plugins/transformation/index.ts';
import { luaPlugins } from '../../src/runtimes/lua/index.ts';
import { startBackend } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGateway } from '../support/gateway.ts';

/** Known to call nothing but the backend. Other examples may name hosts that a test must not call. */
const SELF_CONTAINED = [...protectionPlugins, ...transformationPlugins, ...luaPlugins].filter(
  ({ name }) => name !== 'inspect',
);

/** What the examples' notes tell the operator to set. */
const runner = { socket: '/run/runner/runner.sock' };
const pluginAttributes = {
  'file-logger': { allowed_files: ['/var/log/portico/'] },
  'mcp-bridge': { commands: [{ command: 'node', args: ['/opt/mcp/server.js'] }] },
  'ext-plugin-pre-req': runner,
  'ext-plugin-post-req': runner,
  'ext-plugin-post-resp': runner,
};

const demo = (port) => `
apiVersion: v1
kind: Service
metadata: { name: demo }
spec: { ports: [{ name: http, port: 80, targetPort: ${port} }] }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: demo, labels: { kubernetes.io/service-name: demo } }
addressType: IPv4
ports: [{ name: http, port: ${port} }]
endpoints: [{ addresses: [127.0.0.1] }]
`;

const { cert, key } = await makeCertificate('example', { type: 'rsa' });
/** An example holds no private key, which someone might use. */
const withKeys = (manifests) =>
  manifests.replaceAll('CERTIFICATE_IN_PEM', JSON.stringify(cert)).replaceAll('KEY_IN_PEM', JSON.stringify(key));

describe.each([...builtInPlugins, ...luaPlugins].map((plugin) => [plugin.name, plugin]))('%s', (name, plugin) => {
  it('describes itself and every field', () => {
    expect(plugin.description).toBeTruthy();
    const undescribed = SCHEMA_NAMES.flatMap((kind) =>
      fieldsOf(plugin[kind] ?? {}).flatMap((field) => (field.description ? [] : `${kind}: ${field.path}`)),
    );
    expect(undescribed).toEqual([]);
  });

  it('has an example that loads with no error or warning', async () => {
    const example = readExample(name);
    expect(example, `${examplePath(name)} is missing`).toBeDefined();
    expect(example.notes).not.toBe('');
    const backend = await startBackend();
    const gateway = await startGateway(`${withKeys(example.manifests)}\n---${demo(backend.port)}`, {
      pluginAttributes,
    });
    expect(gateway.problems()).toEqual([]);
    if (SELF_CONTAINED.includes(plugin)) {
      const { status } = await gateway.send({ host: `${name}.example.com` });
      expect([200, 400, 403]).toContain(status);
    }
    expect(gateway.log.lines.filter(({ level }) => level === 'warn' || level === 'error')).toEqual([]);
  });
});
