// How the gateway proves itself to the provider (OpenID Connect Core, section 9).
import { createPrivateKey, createSecretKey, randomUUID } from 'node:crypto';
import { CLIENT_AUTH_METHODS, type OidcConfig } from './schema.ts';

type Method = (typeof CLIENT_AUTH_METHODS)[number];
export type ClientAuthMethod = Method | 'none';

export function isClientAuthMethod(name: string): name is Method {
  return CLIENT_AUTH_METHODS.some((method) => method === name);
}

export function credentialFor(method: Method): 'client_secret' | 'client_rsa_private_key' {
  return method === 'private_key_jwt' ? 'client_rsa_private_key' : 'client_secret';
}

/** The wanted method if it is offered and has its credential, else the first offered one that does. */
export function chooseMethod(
  config: OidcConfig,
  wanted: string,
  offered: readonly string[] = CLIENT_AUTH_METHODS,
): ClientAuthMethod {
  if (wanted === 'none') return wanted;
  const usable = offered.filter(isClientAuthMethod).filter((method) => config[credentialFor(method)]);
  return usable.find((method) => method === wanted) ?? usable[0] ?? 'none';
}

async function assertion(config: OidcConfig, method: Method, endpoint: string): Promise<string> {
  const { SignJWT } = await import('jose');
  const hasKey = method === 'private_key_jwt';
  const key = hasKey
    ? createPrivateKey(config.client_rsa_private_key ?? '')
    : createSecretKey(Buffer.from(config.client_secret ?? ''));
  const now = Math.floor(Date.now() / 1000);
  return new SignJWT({
    iss: config.client_id,
    sub: config.client_id,
    aud: config.client_jwt_assertion_audience ?? endpoint,
    jti: randomUUID(),
    iat: now,
    exp: now + config.client_jwt_assertion_expires_in,
  })
    .setProtectedHeader({
      typ: 'JWT',
      alg: config.client_jwt_assertion_alg ?? (hasKey ? 'RS256' : 'HS256'),
      kid: hasKey ? config.client_rsa_private_key_id : undefined,
    })
    .sign(key);
}

/** Adds the client's credentials to a form that is to be posted to `endpoint`. Returns the headers to send with it. */
export async function authenticateForm(
  config: OidcConfig,
  method: ClientAuthMethod,
  endpoint: string,
  form: URLSearchParams,
): Promise<Record<string, string>> {
  const { client_id, client_secret = '' } = config;
  if (method === 'client_secret_basic') {
    const pair = Buffer.from(`${encodeURIComponent(client_id)}:${encodeURIComponent(client_secret)}`);
    return { authorization: `Basic ${pair.toString('base64')}` };
  }
  form.set('client_id', client_id);
  if (method === 'client_secret_post') {
    form.set('client_secret', client_secret);
  } else if (method !== 'none') {
    form.set('client_assertion_type', 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer');
    form.set('client_assertion', await assertion(config, method, endpoint));
  }
  return {};
}
