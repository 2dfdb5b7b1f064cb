import { createServer } from 'node:https';
import { SubjectAlternativeNameExtension } from '@peculiar/x509';
import { expect, it } from 'vitest';
import { listen } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { pem } from '../tls/support.ts';

it("holds a backend to its certificate's alternative names, and pools connections by them", async () => {
  const ca = await makeCertificate('ca', { ca: true });
  const names = [
    { type: 'dns', value: '*.a.test' },
    { type: 'url', value: 'spiffe://a.test/web' },
    { type: 'url', value: 'spiffe://a.test/x, URI:spiffe://a.test/admin' },
  ];
  const extensions = [new SubjectAlternativeNameExtension(names)];
  const certificate = await makeCertificate('subject.test', { issuer: ca, extensions });
  const { upstream } = await listen(createServer(pem(certificate), (_request, response) => response.end()));
  const running = await startEngine();
  const statusWith = async (subject_alt_names, authority = ca.cert) => {
    const tls = { verify: true, server_name: 'sent.test', ca: authority || undefined };
    running.engine.apply([
      entity('routes', 'r', { uri: '/*', upstream: { ...upstream, scheme: 'https', tls, subject_alt_names } }),
    ]);
    return (await running.send()).status;
  };
  const [dns, uri] = ['dns', 'uri'].map((type) => (value) => ({ type, value }));
  expect(await statusWith([dns('b.a.test')])).toBe(200);
  expect(await statusWith([dns('other.test'), uri('spiffe://a.test/web')])).toBe(200);
  expect(await statusWith([dns('subject.test'), uri('spiffe://a.test/admin')])).toBe(502);
  expect(await statusWith(undefined)).toBe(502);
  expect(await statusWith([dns('b.a.test')], '')).toBe(502);
});
