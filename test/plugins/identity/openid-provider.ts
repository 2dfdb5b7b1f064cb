// A real OpenID provider on loopback, and enough of a browser to sign in at it.
import { generateKeyPairSync } from 'node:crypto';
import Provider from 'oidc-provider';
import { onTestFinished, vi } from 'vitest';
import { startServer } from '../../support/backend.ts';
import { send } from '../../support/client.ts';

export const SITE = 'http://app.test';
const CLIENT_SECRET = 'a client secret: with + signs, and long enough for HS256';
export const signingKeys = generateKeyPairSync('rsa', { modulusLength: 2048 });

/** `client` is added to the one client's metadata, and `claims` to every user's. */
export async function startProvider({ client = {}, claims = {}, ...settings } = {}) {
  // It warns of every development default.
  const muted = ['warn', 'info'].map((level) => vi.spyOn(console, level).mockReturnValue());
  onTestFinished(() => {
    for (const spy of muted) spy.mockRestore();
  });
  const paths: string[] = [];
  const { url, port } = await startServer(async (request, response) => {
    paths.push(request.url.split('?')[0]);
    if (!request.url.startsWith('/interaction/')) return provider.callback()(request, response);
    const { params } = await provider.interactionDetails(request, response);
    const grant = new provider.Grant({ accountId: 'mira', clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const result = { login: { accountId: 'mira' }, consent: { grantId: await grant.save() } };
    await provider.interactionFinished(request, response, result);
  });
  const on = { enabled: true };
  const provider = new Provider(url, {
    clients: [
      {
        client_id: 'shop',
        client_secret: CLIENT_SECRET,
        redirect_uris: [`${SITE}/callback`],
        post_logout_redirect_uris: [`${SITE}/bye`],
        grant_types: ['authorization_code', 'refresh_token', 'client_credentials'],
        ...client,
      },
    ],
    jwks: { keys: [{ ...signingKeys.privateKey.export({ format: 'jwk' }), kid: 'one' }] },
    cookies: { keys: ['cookie key'] },
    scopes: ['openid', 'offline_access', 'read', 'write'],
    claims: { openid: ['sub', ...Object.keys(claims)] },
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId, ...claims }) }),
    issueRefreshToken: () => true,
    rotateRefreshToken: true,
    pkce: { required: () => false },
    ttl: {
      AccessToken: 600,
      ClientCredentials: 600,
      IdToken: 600,
      RefreshToken: 1e6,
      Session: 1e6,
      Grant: 1e6,
      Interaction: 600,
    },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: on,
      introspection: on,
      revocation: on,
      dPoP: on,
    },
    ...settings,
  });
  const discovery = `${url}/.well-known/openid-configuration`;
  const post = async (path, form) => {
    const authorization = `Basic ${btoa(`shop:${encodeURIComponent(CLIENT_SECRET)}`)}`;
    const headers = { authorization, 'content-type': 'application/x-www-form-urlencoded' };
    return (await send(port, { method: 'POST', path, headers, body: String(new URLSearchParams(form)) })).json;
  };
  return {
    url,
    post,
    count: (path) => paths.filter((one) => one === path).length,
    config: { discovery, client_id: 'shop', client_secret: CLIENT_SECRET, timeout: 60 },
  };
}

export const BROWSER_CONFIG = { redirect_uri: `${SITE}/callback`, session: { secret: 'sixteen characters or more' } };

/** It reaches `SITE` at `port`, and any other address at its own port on loopback. */
export class Browser {
  cookies = new Map<string, string>();
  #providerCookies = new Map<string, string>();
  port: number;

  constructor(port: number) {
    this.port = port;
  }

  async get(address: string, headers = {}) {
    const url = new URL(address, SITE);
    const jar = url.origin === SITE ? this.cookies : this.#providerCookies;
    const cookie = [...jar].map((pair) => pair.join('=')).join('; ');
    const sent = { host: url.host, path: url.pathname + url.search, headers: { cookie, ...headers } };
    const received = await send(url.origin === SITE ? this.port : Number(url.port), sent);
    for (const line of received.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value === '') jar.delete(name);
      else jar.set(name, value);
    }
    const { location } = received.headers;
    return { ...received, url: url.href, next: location && new URL(location, url).href };
  }

  /** Follows redirects, but not one to an address that starts with `until`. */
  async visit(address: string, until?: string) {
    let received = await this.get(address);
    for (let hops = 0; received.next && !(until && received.next.startsWith(until)); hops++) {
      if (hops > 20) throw new Error('too many redirects');
      received = await this.get(received.next);
    }
    return received;
  }

  forgetProvider() {
    this.#providerCookies.clear();
  }
}

/** Moves the clock of the gateway and the provider alike, until the test ends. */
export function skipSeconds(seconds: number) {
  if (!vi.isFakeTimers()) {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() });
    onTestFinished(() => void vi.useRealTimers());
  }
  vi.setSystemTime(Date.now() + seconds * 1000);
}
