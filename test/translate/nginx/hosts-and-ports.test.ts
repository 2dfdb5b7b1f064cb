import { expect, it } from 'vitest';
import { makeCertificate } from '../../support/certificates.ts';
import { secret, service, slice } from '../../support/objects.ts';
import { site, startSites } from './support.ts';

const to = (name, port) => ({ paths: [{ path: '/', pathType: 'Prefix', backend: { service: { name, port } } }] });

it('finds a port by its targetPort, and reaches an ExternalName there', async () => {
  const { whoAll } = await startSites(({ a, b, c }) => [
    service('far', {
      type: 'ExternalName',
      externalName: '127.0.0.1',
      ports: [{ name: 'web', port: a.port, targetPort: b.port }],
    }),
    service('near', { ports: [{ name: 'http', port: 80, targetPort: 8080 }] }),
    slice('near', ['127.0.0.1'], { ports: [{ name: 'http', port: c.port }] }),
    site('named', {}, to('far', { name: 'web' })),
    site('numbered', {}, to('far', { number: a.port })),
    site('target', {}, to('near', { number: 8080 })),
    site('neither', {}, to('near', { number: 81 })),
  ]);
  expect(await whoAll('named.test', 'numbered.test', 'target.test', 'neither.test')).toEqual(['b', 'b', 'c', 503]);
});

it('serves a host that tls.hosts omits with a certificate that covers it', async () => {
  const { cert, key } = await makeCertificate('*.w.test', { hosts: ['w.test', '*.w.test'] });
  const tls = [{ hosts: ['w.test'], secretName: 'pair' }];
  const { get, whoAll } = await startSites([
    secret('pair', { 'tls.crt': cert, 'tls.key': key }),
    site('covered', {}, { host: 'x.w.test', tls }),
    site('apart', {}, { tls }),
  ]);
  expect((await get('x.w.test', { tls: {} })).certificate).toBe('*.w.test');
  expect(await whoAll('x.w.test', 'apart.test')).toEqual([308, 'a']);
});
