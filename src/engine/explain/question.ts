// The request that somebody wants explained.
import { isIP } from 'node:net';
import { describeFault } from '../../base/problem.ts';
import type { Infer } from '../../base/schema.ts';
import { validateWithDefaults } from '../../base/validate.ts';
import type { AddressSet } from '../../sdk/addresses.ts';
import { encodeUnsafe } from '../../sdk/bytes.ts';
import { HeaderList, headerKey } from '../../sdk/headers.ts';
import { plainAddress } from '../io/connection.ts';
import type { IncomingRequest } from '../io/downstream.ts';
import { DEFAULT_LIMITS } from '../limits.ts';
import { portOf } from '../proxy/request-target.ts';

const questionSchema = {
  type: 'object',
  properties: {
    url: { type: 'string', maxLength: 8192 },
    method: { type: 'string', maxLength: 64, default: 'GET' },
    headers: { type: 'array', items: { type: 'string', maxLength: 8192 }, maxItems: 100, default: [] },
    body: { type: 'string', maxLength: DEFAULT_LIMITS.matchedBodyBytes },
    client: { type: 'string', default: '127.0.0.1' },
  },
  required: ['url'],
  additionalProperties: false,
} as const;

export type ExplainQuestion = Infer<typeof questionSchema>;

export class BadQuestion extends Error {}

// `new URL` would resolve dot segments and escapes by its own rules, and those are the router's business.
const URL_PARTS = /^(?:([a-z][a-z\d+.-]*):\/\/)?([^/?#]*)([^#]*)/i;

function splitUrl(url: string): { isSecure: boolean; authority: string; target: string } {
  const [, scheme = 'http', authority = '', rest = ''] = URL_PARTS.exec(url.trim()) ?? [];
  if (!/^https?$/i.test(scheme)) throw new BadQuestion('url: the scheme must be http or https');
  if (authority === '' || authority.includes('@'))
    throw new BadQuestion('url: must have a host and no user, as in http://example.com/path');
  const target = encodeUnsafe(rest.startsWith('/') ? rest : `/${rest}`);
  return { isSecure: scheme.toLowerCase() === 'https', authority, target };
}

function parseHeaders(lines: readonly string[]): HeaderList {
  const headers = new HeaderList();
  for (const [index, line] of lines.entries()) {
    const name = line.slice(0, Math.max(line.indexOf(':'), 0));
    if (headerKey(name) === undefined) throw new BadQuestion(`headers[${index}]: must be "Name: value"`);
    headers.append(name, line.slice(name.length + 1).trim());
  }
  return headers;
}

/** Throws `BadQuestion`, naming the field. */
export function readQuestion(written: unknown): ExplainQuestion {
  const checked = validateWithDefaults(questionSchema, written);
  if (!checked.ok) throw new BadQuestion(checked.faults.map(describeFault).join('; '));
  const { url, method, headers, client } = checked.value;
  splitUrl(url);
  parseHeaders(headers);
  if (headerKey(method) === undefined) throw new BadQuestion('method: must be the name of an HTTP method');
  if (isIP(client) === 0) throw new BadQuestion('client: must be an IP address');
  return checked.value;
}

/** The request as a listener would hand it over. */
export function incomingOf(question: ExplainQuestion, trustedProxies: AddressSet): IncomingRequest {
  const { isSecure, authority, target } = splitUrl(question.url);
  const headers = parseHeaders(question.headers);
  const body = question.body === undefined ? undefined : Buffer.from(question.body);
  if (!headers.has('host')) headers.set('Host', authority);
  if (body) headers.set('Content-Length', body.length);
  const remoteAddress = plainAddress(question.client);
  const serverName = authority.replace(/:\d*$/, '').toLowerCase();
  return {
    connection: {
      remoteAddress,
      remotePort: 0,
      localAddress: '127.0.0.1',
      localPort: Number(portOf(authority) ?? (isSecure ? 443 : 80)),
      trusted: trustedProxies.has(remoteAddress),
      tls: isSecure
        ? { serverName, protocol: 'TLSv1.3', cipher: '', certificate: undefined, verification: 'NONE' }
        : undefined,
    },
    method: question.method,
    target,
    httpVersion: '1.1',
    headers,
    headBytes: 0,
    body,
    length: body?.length,
    upgrade: undefined,
  };
}
