import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatAddress } from '../../src/base/address.ts';
import { listFlags, resolveSettings } from '../../src/cli/settings/load.ts';
import { UsageError } from '../../src/cli/settings/reader.ts';
import { address } from '../../src/cli/settings/values.ts';
import { scratchFolder } from '../support/portico.ts';

function resolve({ flags = {}, variables = {}, file }) {
  const config = file === undefined ? {} : { config: [join(scratchFolder({ 'c.yaml': file }), 'c.yaml')] };
  return resolveSettings(new Map(Object.entries({ ...flags, ...config })), variables);
}

it('takes a bare port for every listener, from a flag, a variable or the file', async () => {
  const listeners = listFlags().filter(({ placeholder }) => placeholder.startsWith('ADDRESS'));
  const flags = Object.fromEntries(listeners.map(({ name }) => [name, ['8080']]));
  expect(await resolve({ flags })).toMatchObject({ http: { port: 8080 }, admin: { address: { port: 8080 } } });
  const { https, tcp, udp } = await resolve({ variables: { PORTICO_TCP: '1,:2' }, file: 'https: 3\nudp: [4]' });
  expect([...tcp, https, ...udp]).toEqual([1, 2, 3, 4].map((port) => ({ port })));
});

it('prefers a flag, then a variable, then the file, then the default', async () => {
  const settings = await resolve({
    flags: { http: [':1', ':2'], manifests: ['a,b', 'c'] },
    variables: { PORTICO_HTTP: ':3', PORTICO_STATUS: '[::1]:4', PORTICO_NAMESPACE: 'x, y', PORTICO_WORKERS: '' },
    file: '\uFEFFhttp: :5\r\nstatus: :6\r\nhttps: off\r\nworkers: 3\r\nshutdown-delay: 1.5\r\nnamespace: [z]\r\n',
  });
  expect(settings).toMatchObject({
    http: { port: 2 },
    status: { host: '::1', port: 4 },
    https: 'off',
    manifests: ['a,b', 'c'],
    namespaces: ['x', 'y'],
    workers: 3,
    shutdownDelay: 1500,
    ingressClasses: ['portico', 'apisix'],
    limits: { headerBytes: 65536, keepAliveTime: 650_000 },
  });
});

it.each([
  [{ file: 'ingress_clas: a' }, /c.yaml: ingress_clas: unknown key; did you mean "ingress-class"/],
  [{ file: 'http: [a, b]' }, /c.yaml: http: must be a single value/],
  [{ file: 'a: 1\nb: [' }, /c.yaml:\d: not valid YAML/],
  [{ file: 'plugins: key-auth' }, /plugins: must be a list/],
  [{ variables: { PORTICO_HTTP: '99080' } }, /PORTICO_HTTP: must be a port or \[host]:port, or off/],
  [{ flags: { http: [':65536'] } }, /--http: must be/],
  [{ flags: { 'trusted-proxies': ['10.0.0.0/33'] } }, /--trusted-proxies: must be an IP address/],
  [{ flags: { 'shutdown-delay': ['5Mi'] } }, /--shutdown-delay: must be from 0s to 1h/],
  [{ flags: { tenancy: ['strikt'] } }, /did you mean "strict"/],
])('refuses %j', async (inputs, message) => {
  await expect(resolve(inputs)).rejects.toThrow(message);
});

it('takes any text for any flag, or refuses it by name', async () => {
  const names = fc.constantFrom(...listFlags().map(({ name }) => name));
  const texts = fc.oneof(fc.string(), fc.stringMatching(/^[\d.:[\]/,]{0,9}(ms|s|Ki|Gi)?$/));
  await fc.assert(
    fc.asyncProperty(names, texts, async (name, text) => {
      const result = await resolve({ flags: { [name]: [text] } }).catch((error) => error);
      if (result instanceof Error) expect(result instanceof UsageError && result.message).toContain(`--${name}: `);
      else expect(inspect(result, { depth: 5 })).not.toMatch(/: NaN/);
    }),
  );
});

it('reads back every address that it prints', () => {
  const addresses = fc.record({ host: fc.oneof(fc.ipV4(), fc.ipV6(), fc.domain()), port: fc.nat(65535) });
  fc.assert(fc.property(addresses, (one) => void expect(address.parse(formatAddress(one))).toEqual(one)));
});
