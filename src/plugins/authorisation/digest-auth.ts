// RFC 7616 with MD5 and qop=auth, which is what an htdigest file allows.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { checkCondition, compileCondition, definePlugin, type Request, reply, under } from '../../sdk/index.ts';
import { passwordFileFields } from './password-file.ts';

const NONCE_MS = 60_000;
/** Another replica may have made the nonce. */
const CLOCK_SKEW_MS = 10_000;
const LONGEST_HEADER = 16_384;
const PARAMETER = /\s*([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,"]+))\s*(?:,|$)/gy;
const MD5_HEX = /^[\da-f]{32}$/;

/** The proofs that this thread has accepted. */
const spent = new LRUCache<string, true>({ max: 16_384 });

const md5 = (...parts: string[]): string => createHash('md5').update(parts.join(':')).digest('hex');

/** Not signed: a key that all replicas share would come from the hashes, and let anyone guess passwords offline. */
const newNonce = (): string => `${Date.now()}.${randomBytes(12).toString('hex')}`;

function isFresh(nonce: string): boolean {
  const age = Date.now() - Number(nonce.split('.', 1)[0]);
  return age > -CLOCK_SKEW_MS && age < NONCE_MS;
}

function parseDigest(header: string): Record<string, string | undefined> {
  if (!/^digest /i.test(header) || header.length > LONGEST_HEADER) return {};
  const parameters = [...header.slice('digest '.length).matchAll(PARAMETER)];
  return Object.fromEntries(
    parameters.map(([, name = '', quoted, bare]) => [name.toLowerCase(), bare ?? quoted?.replace(/\\(.)/g, '$1')]),
  );
}

/** By user. The first line for a name counts. */
function hashesOf(users: string, realm: string): Map<string, string> {
  const hashes = new Map<string, string>();
  for (const line of users.split('\n').map((text) => text.trim())) {
    const [name = ''] = line.split(':', 1);
    const start = `${name}:${realm}:`;
    const hash = line.startsWith(start) ? line.slice(start.length).toLowerCase() : '';
    if (MD5_HEX.test(hash) && !name.startsWith('#') && !hashes.has(name)) hashes.set(name, hash);
  }
  return hashes;
}

function verify(
  { headers, method, target }: Request,
  hashes: ReadonlyMap<string, string>,
): { user?: string; isStale?: true } {
  const {
    username = '',
    nonce = '',
    nc = '',
    cnonce = '',
    uri,
    response = '',
  } = parseDigest(headers.get('authorization') ?? '');
  const hash = hashes.get(username);
  if (hash === undefined || uri !== target || !MD5_HEX.test(response)) return {};
  const proof = md5(hash, nonce, nc, cnonce, 'auth', md5(method, uri));
  if (!timingSafeEqual(Buffer.from(proof), Buffer.from(response))) return {};
  if (!isFresh(nonce) || spent.has(proof)) return { isStale: true };
  spent.set(proof, true);
  return { user: username };
}

export const digestAuth = definePlugin({
  name: 'digest-auth',
  version: 0.1,
  priority: 2514,
  controlsAccess: true,
  description: 'HTTP Digest authentication with the users of an htdigest file.',
  schema: {
    type: 'object',
    properties: {
      users: { description: 'Lines of `user:realm:hash`. `#` starts a comment.', type: 'string' },
      ...passwordFileFields,
      realm: { ...passwordFileFields.realm, description: 'The realm of the challenge. Only its lines count.' },
    },
    required: ['users'],
  },
  secretFields: ['users'],
  *check({ users, realm, skip_if = [] }) {
    yield* under('skip_if', checkCondition(skip_if));
    if (users === '' || hashesOf(users, realm).size > 0) return;
    const cause = `has no line for the realm ${JSON.stringify(realm)}, so everyone is refused; make one with htdigest`;
    yield { severity: 'warning', field: 'users', cause };
  },
  create({ users, realm, skip_if, optional }) {
    const hashes = hashesOf(users, realm);
    const skips = skip_if && compileCondition(skip_if);
    const start = `Digest realm="${realm.replace(/["\\]/g, '\\$&')}", qop="auth", algorithm=MD5`;
    const challenge = (isStale = false): string => `${start}, nonce="${newNonce()}"${isStale ? ', stale=true' : ''}`;
    return {
      access(ctx) {
        if (skips?.test(ctx)) return undefined;
        const { user, isStale } = verify(ctx.request, hashes);
        if (user === undefined)
          return optional ? undefined : reply(401, undefined, { 'WWW-Authenticate': challenge(isStale) });
        ctx.setVar('htpasswd_user', user);
        return undefined;
      },
      before_proxy({ request: { headers } }) {
        // A later plugin may have put a token of its own there.
        if (/^digest\b/i.test(headers.get('authorization') ?? '')) headers.delete('authorization');
      },
      header_filter({ response }) {
        if (optional && response.status === 401 && response.source === 'plugin')
          response.headers.append('WWW-Authenticate', challenge());
      },
    };
  },
});
