import { createHmac, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import {
  type Awaitable,
  type Context,
  checkCondition,
  compileCondition,
  definePlugin,
  type Reply,
  reply,
  under,
} from '../../../sdk/index.ts';
import { parseBasic } from '../../kit/basic-credentials.ts';
import { passwordFileFields } from '../password-file.ts';
import { verifierOf } from './hashes.ts';

const LONGEST_PASSWORD = 256;
const MOST_PENDING_PER_ROUTE = 32;
const BUSY = reply(503, { error_msg: 'too many passwords are being checked' });

const cacheKey = randomBytes(32);
/** Good passwords and checks under way, by a keyed hash of the password and its stored hash. */
const checkedPasswords = new LRUCache<string, true | Promise<boolean>>({ max: 4096 });

function entriesOf(users: string): { name: string; hash: string; line: number }[] {
  return users.split('\n').flatMap((text, at) => {
    const [name = '', hash = ''] = text.trim().split(':');
    return name === '' || name.startsWith('#') ? [] : [{ name, hash, line: at + 1 }];
  });
}

export const htpasswdAuth = definePlugin({
  name: 'htpasswd-auth',
  version: 0.1,
  priority: 2515,
  controlsAccess: true,
  description: 'HTTP Basic authentication with the usernames and passwords of an htpasswd file.',
  schema: {
    type: 'object',
    properties: {
      users: { description: 'Lines of `user:hash`. `#` starts a comment.', type: 'string' },
      ...passwordFileFields,
    },
    required: ['users'],
  },
  secretFields: ['users'],
  *check({ users, skip_if = [] }) {
    yield* under('skip_if', checkCondition(skip_if));
    for (const { hash, line } of entriesOf(users)) {
      if (verifierOf(hash)) continue;
      const cause = `the hash of line ${line} is of an unknown kind or too costly, so its user is refused; make it again with htpasswd -B`;
      yield { severity: 'warning', field: 'users', cause };
    }
  },
  create({ users, realm, skip_if, optional }) {
    // The first line for a name counts.
    const hashes = new Map(
      entriesOf(users)
        .map(({ name, hash }): [string, string] => [name, hash])
        .reverse(),
    );
    const skips = skip_if && compileCondition(skip_if);
    const challenge = `Basic realm="${realm.replace(/["\\]/g, '\\$&')}"`;
    const refusal = optional ? undefined : reply(401, undefined, { 'WWW-Authenticate': challenge });
    let pending = 0;

    function verify(hash: string, password: string): Awaitable<boolean> | 'busy' {
      const key = createHmac('sha256', cacheKey).update(`${hash}\n${password}`).digest('base64');
      const known = checkedPasswords.get(key);
      if (known) return known;
      if (pending >= MOST_PENDING_PER_ROUTE) return 'busy';
      const result = verifierOf(hash)?.(password) ?? false;
      if (typeof result === 'boolean') return result;
      const settle = (matches: boolean): void => {
        pending--;
        if (matches) checkedPasswords.set(key, true);
        else checkedPasswords.delete(key);
      };
      pending++;
      checkedPasswords.set(key, result);
      result.then(settle, () => settle(false));
      return result;
    }

    function conclude(ctx: Context, user: string, matches: boolean): Reply | undefined {
      if (!matches) return refusal;
      ctx.setVar('htpasswd_user', user);
      return undefined;
    }

    return {
      access(ctx) {
        if (skips?.test(ctx)) return undefined;
        const given = parseBasic(ctx.request.headers.get('authorization') ?? '');
        const hash = given && hashes.get(given.username);
        if (!given || hash === undefined || given.password.length > LONGEST_PASSWORD) return refusal;
        const result = verify(hash, given.password);
        if (result === 'busy') return BUSY;
        if (typeof result === 'boolean') return conclude(ctx, given.username, result);
        return result.then((matches) => conclude(ctx, given.username, matches));
      },
      before_proxy({ request: { headers } }) {
        // A later plugin may have put a token of its own there.
        if (/^basic\b/i.test(headers.get('authorization') ?? '')) headers.delete('authorization');
      },
      header_filter({ response }) {
        if (optional && response.status === 401 && response.source === 'plugin')
          response.headers.append('WWW-Authenticate', challenge);
      },
    };
  },
});
