import { describe, expect, it } from 'vitest';
import { examplePath, readExample } from '../../scripts/generators/plugin-reference/example.ts';
import { fieldsOf, SCHEMA_NAMES } from '../../scripts/generators/plugin-reference/fields.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { startBackend } from '../support/backend.ts';
import { startGateway } from '../support/gateway.ts';

/** Such an example names hosts that are not ours to call. */
const callsOtherServices = (plugin, manifests) =>
  plugin.addressFields?.length > 0 || /nodes:|externalNodes:|redis|:\/\/(?!\S*example\.com)/.test(manifests);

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

describe.each(builtInPlugins.map((plugin) => [plugin.name, plugin]))('%s', (name, plugin) => {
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
    const gateway = await startGateway(`${example.manifests}\n---${demo(backend.port)}`);
    expect(gateway.problems()).toEqual([]);
    if (!callsOtherServices(plugin, example.manifests)) await gateway.send({ host: `${name}.example.com` });
    expect(gateway.log.lines.filter(({ level }) => level === 'warn' || level === 'error')).toEqual([]);
  });
});
