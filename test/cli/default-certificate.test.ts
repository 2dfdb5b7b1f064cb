import { expect, test, vi } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { secret, service } from '../support/objects.ts';
import { runPortico, startPortico } from '../support/portico.ts';

// Starting a process and its threads takes most of each test's time.
vi.setConfig({ testTimeout: 180_000 });

const FLAG = ['--default-ssl-certificate', 'edge/fallback'];
const MISSING = 'Secret edge/fallback is not found, so a self-signed certificate serves';

async function fallback(commonName, options) {
  const { cert, key } = await makeCertificate(commonName, options);
  return secret('edge/fallback', { 'tls.crt': cert, 'tls.key': key });
}

test('the default certificate follows its Secret, in a namespace that is not served', async () => {
  const args = [...FLAG, '--https', '127.0.0.1:0', '--namespace', 'default'];
  const portico = await startPortico({ documents: await fallback('first'), args });
  const shown = () =>
    Promise.all(['any.test', ''].map(async (servername) => (await portico.send({ tls: { servername } })).certificate));
  expect(await shown()).toEqual(['first', 'first']);
  portico.apply(await fallback('second', { type: 'rsa' }));
  await expect.poll(shown).toEqual(['second', 'second']);
  expect(await portico.metric('portico_certificate_expiry_timestamp_seconds{ssl="",key_type="rsa"}')).toBeGreaterThan(
    0,
  );
  portico.apply(service('web'));
  await expect.poll(shown).toEqual(['Portico default certificate', 'Portico default certificate']);
  await expect
    .poll(() => portico.logged('a reference is unresolved'))
    .toMatchObject([{ object: 'Flag --default-ssl-certificate', cause: MISSING }]);
});

test('check tells of a default certificate that is missing or has expired', async () => {
  const check = async (object) => (await runPortico(['check', ...FLAG, '-'], { input: JSON.stringify(object) })).stdout;
  expect(await check(service('web'))).toContain(`warning: Flag --default-ssl-certificate: ${MISSING}`);
  expect(await check(await fallback('old', { days: -1 }))).toContain('the certificate expired on');
});
