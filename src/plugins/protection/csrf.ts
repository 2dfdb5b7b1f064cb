import { createHash, randomInt } from 'node:crypto';
import { definePlugin, isObject, parseJson, reply, sameSecret } from '../../sdk/index.ts';
import { checkHeaderName } from '../kit/header-names.ts';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);
const NO_HEADER = reply(401, { error_msg: 'no csrf token in headers' });
const NO_COOKIE = reply(401, { error_msg: 'no csrf cookie' });
const MISMATCH = reply(401, { error_msg: 'csrf token mismatch' });
const FORGED = reply(401, { error_msg: 'Failed to verify the csrf token signature' });
const LATEST_DATE = Date.UTC(9999, 0);

const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** As Lua prints a number, so that tokens hold across APISIX and Portico. */
function luaNumber(value: number): string {
  const rounded = Number(value.toPrecision(14));
  return rounded > 0 && rounded < 1e-4 ? rounded.toExponential().replace(/-(?=\d$)/, '-0') : String(rounded);
}

function signatureOf(random: number, issuedAt: number, key: string): string {
  return createHash('sha256')
    .update(`{expires:${issuedAt},random:${luaNumber(random)},key:${key}}`)
    .digest('hex');
}

function issueToken(key: string, issuedAt: number): string {
  const random = randomInt(1e13, 1e14) / 1e14;
  // Despite its name, `expires` holds the time of issue.
  return btoa(JSON.stringify({ random, expires: issuedAt, sign: signatureOf(random, issuedAt, key) }));
}

function isGenuine(token: string, key: string, lifetime: number): boolean {
  const fields = parseJson(Buffer.from(token, 'base64').toString());
  if (!isObject(fields)) return false;
  const { random, expires: issuedAt, sign } = fields;
  if (typeof random !== 'number' || typeof issuedAt !== 'number' || typeof sign !== 'string') return false;
  if (lifetime > 0 && nowInSeconds() - issuedAt > lifetime) return false;
  return sameSecret(sign, signatureOf(random, issuedAt, key));
}

/** `Thu, 18-Nov-27 11:27:35 GMT`, as nginx writes it: the year has four digits only after 2037. */
function cookieTime(seconds: number): string {
  const [weekday, day, month, year = '', time] = new Date(Math.min(seconds * 1000, LATEST_DATE))
    .toUTCString()
    .split(' ');
  return `${weekday} ${day}-${month}-${Number(year) > 2037 ? year : year.slice(2)} ${time} GMT`;
}

export const csrf = definePlugin({
  name: 'csrf',
  version: 0.1,
  priority: 2980,
  description:
    'Stops cross-site request forgery (CSRF) with a signed token, which a page copies from a cookie to a header.',
  controlsAccess: true,
  secretFields: ['key'],
  schema: {
    type: 'object',
    properties: {
      key: { description: 'The secret that signs tokens.', type: 'string' },
      expires: { description: 'Seconds for which a token is valid. 0 is no expiry.', type: 'integer', default: 7200 },
      name: { description: 'The name of the cookie and of the header.', type: 'string', default: 'apisix-csrf-token' },
    },
    required: ['key'],
  },
  check: ({ name }) => checkHeaderName('name', name),
  create: ({ key, expires, name }) => ({
    access({ request }) {
      if (SAFE_METHODS.has(request.method)) return undefined;
      const inHeader = request.headers.get(name);
      if (!inHeader) return NO_HEADER;
      const inCookie = request.cookie(name);
      if (inCookie === undefined) return NO_COOKIE;
      if (!sameSecret(inHeader, inCookie)) return MISMATCH;
      return isGenuine(inCookie, key, expires) ? undefined : FORGED;
    },
    header_filter({ response }) {
      const now = nowInSeconds();
      const until = expires > 0 ? `;Expires=${cookieTime(now + expires)}` : '';
      response.headers.append('Set-Cookie', `${name}=${issueToken(key, now)};path=/;SameSite=Lax${until}`);
    },
  }),
});
