// The clients of secret managers, against stand-ins that are written from the published APIs.
import { createHash, createHmac, generateKeyPairSync, verify } from 'node:crypto';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openSecret } from '../../src/sources/secrets/index.ts';
import { startBackend } from '../support/backend.ts';
import { scratchFolder } from '../support/portico.ts';
import { json, startVault } from '../support/vault.ts';

const read = async (manager, name) => (await openSecret({ manager, name }, 1000)(new AbortController().signal)).value;

test('Vault: both versions of the engine, a namespace, and names that need escapes', async () => {
  const vault = await startVault({
    'a b?#%2e': { key: '1' },
    'data/x': { data: { key: '2' }, metadata: { version: 3 } },
  });
  const manager = (more) => ({ type: 'vault', settings: { ...vault.manager, ...more } });
  expect(await read(manager({ prefix: '/kv/', namespace: 'team' }), 'a b?#%2e')).toBe('{"key":"1"}');
  expect(vault.seen[0]).toMatchObject({ url: '/v1/kv/a%20b%3F%23%252e', headers: { 'x-vault-namespace': 'team' } });
  expect(await read(manager({ prefix: 'kv/data' }), 'x')).toBe('{"key":"2"}');
  expect(await read(manager(), 'none')).toBeUndefined();
});

test.each([
  [json({ errors: ['sealed'] }, 503), 'Vault answered 503'],
  [json({ errors: ['permission denied'] }, 403), 'Vault answered 403'],
  [{ status: 404, body: '<html>' }, 'Vault answered 404'],
  [{ body: 'hunter2' }, 'Vault answered 200 with no secret'],
  [json({ data: { key: 'x'.repeat(300_000) } }), 'the reply is longer than 262144 bytes'],
  [new Promise(() => {}), 'timeout: no reply within 500 ms'],
])('Vault: fault %# is an outage, and quotes no reply', async (fault, message) => {
  const vault = Object.assign(await startVault(), { fault });
  const timeout = fault instanceof Promise ? 0.5 : 30;
  await expect(read({ type: 'vault', settings: { ...vault.manager, timeout } }, 'a')).rejects.toHaveProperty(
    'message',
    message,
  );
});

function isSigned({ headers, body }) {
  const sha = (text) => createHash('sha256').update(text).digest('hex');
  const [, scope, names, signature] = /Credential=id\/(\S+), SignedHeaders=(\S+), Signature=(\w+)/.exec(
    headers.authorization,
  );
  const lines = names.split(';').map((name) => `${name}:${headers[name]}`);
  const request = ['POST', '/', '', ...lines, '', names, sha(body)].join('\n');
  const steps = [...scope.split('/'), ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, sha(request)].join('\n')];
  const expected = steps.reduce((key, text) => createHmac('sha256', key).update(text).digest(), 'AWS4key');
  return (
    expected.toString('hex') === signature && names.includes('host') && scope.includes('/eu-west-1/secretsmanager/')
  );
}

test('AWS: signs its calls, and tells a secret that is gone from a refusal', async () => {
  const answers = {
    'a/b': json({ SecretString: 'text' }),
    bytes: json({ SecretBinary: btoa('binary') }),
    none: json({ __type: 'ResourceNotFoundException' }, 400),
    deleted: json({ __type: 'InvalidRequestException' }, 400),
  };
  const aws = await startBackend((seen) =>
    isSigned(seen) ? answers[JSON.parse(seen.body).SecretId] : json({ __type: 'InvalidSignatureException' }, 400),
  );
  const settings = {
    access_key_id: 'id',
    secret_access_key: 'key',
    session_token: 's',
    region: 'eu-west-1',
    endpoint_url: aws.url,
  };
  const values = await Promise.all(Object.keys(answers).map((name) => read({ type: 'aws', settings }, name)));
  expect(values).toEqual(['text', 'binary', undefined, undefined]);
  expect(aws.last().headers).toMatchObject({
    'x-amz-target': 'secretsmanager.GetSecretValue',
    'x-amz-security-token': 's',
  });
  await expect(read({ type: 'aws', settings: { ...settings, secret_access_key: 'bad' } }, 'a/b')).rejects.toThrow(
    '400',
  );
});

test('Google Cloud: signs in once for all secrets, from settings or from a file', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const google = await startBackend(({ url, body, headers }) => {
    if (url === '/token') {
      const [head, claims, signature] = new URLSearchParams(body).get('assertion').split('.');
      const isGood = verify('sha256', Buffer.from(`${head}.${claims}`), publicKey, Buffer.from(signature, 'base64url'));
      return isGood ? json({ access_token: 't', expires_in: 3600 }) : json({}, 400);
    }
    if (headers.authorization !== 'Bearer t') return json({ error: { code: 401 } }, 401);
    const isKnown = url === '/v1/projects/p/secrets/a/versions/latest:access';
    return isKnown ? json({ payload: { data: btoa('value') } }) : json({ error: { status: 'NOT_FOUND' } }, 404);
  });
  const auth_config = {
    client_email: 'a@p.test',
    private_key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    project_id: 'p',
    token_uri: `${google.url}/token`,
    entries_uri: `${google.url}/v1`,
  };
  const manager = { type: 'gcp', settings: { auth_config } };
  expect([await read(manager, 'a'), await read(manager, 'b')]).toEqual(['value', undefined]);
  expect(google.seen.filter(({ url }) => url === '/token')).toHaveLength(1);
  const folder = scratchFolder({ good: JSON.stringify(auth_config), bad: '{"private_key":"k","project_id":"p"}' });
  const fromFile = (name) => read({ type: 'gcp', settings: { auth_file: join(folder, name) } }, 'a');
  expect(await fromFile('good')).toBe('value');
  await expect(fromFile('bad')).rejects.toThrow('auth_file: client_email: is required');
});
