// The Admin API as a request handler, for any server of the main thread to mount.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dump } from 'js-yaml';
import { Unavailable } from '../../store/backend.ts';
import { valueAt } from '../paths.ts';
import { StoreFull } from '../store/store.ts';
import { Access, type AccessOptions, keyIn, type Role } from './access.ts';
import { MOST_BODY_BYTES, MOST_DOCUMENT_BYTES, namesYaml, readBody, weightOf } from './body.ts';
import type { AdminParts } from './parts.ts';
import { Refusal, type Reply } from './reply.ts';
import { Routing } from './routing.ts';
import { asV2 } from './v2.ts';

const ADMIN_PREFIX = '/apisix/admin';

/** Bounds the authenticated calls that are not yet answered. */
const IN_FLIGHT = { calls: 1024, bodyBytes: 64 * 2 ** 20 };

/** ADC reads the version in `Server` to know which fields it may send. */
const SERVER = { name: 'APISIX', version: '3.18.0' };
const CORS_HEADERS = {
  'access-control-allow-origin': '*',
  'access-control-allow-methods': 'GET, HEAD, POST, PUT, PATCH, DELETE',
  'access-control-allow-headers': '*',
  'access-control-expose-headers': '*',
  'access-control-max-age': '3600',
};

/** What may differ between the listeners that the API is mounted on. */
export interface ListenerOptions {
  version: 'v2' | 'v3';
  allowsCors: boolean;
}

export interface AdminApi {
  /** Answers any request, with 404 outside `ADMIN_PREFIX`. It checks the address and the key, and never throws. */
  handle(request: IncomingMessage, response: ServerResponse, options?: ListenerOptions): void;
  /** The role of the request's `X-API-KEY`, if its address is admitted. */
  roleOf(request: IncomingMessage): Role | undefined;
}

function unauthorized(description: string): Refusal {
  return new Refusal(401, description, { error_msg: 'failed to check token', description });
}

function decodeSteps(path: string): string[] {
  try {
    return path.split('/').filter(Boolean).map(decodeURIComponent);
  } catch {
    throw new Refusal(400, 'the path has a bad percent escape');
  }
}

function send(response: ServerResponse, { status, headers, body }: Reply, options: ListenerOptions): void {
  const text = typeof body === 'string' ? body : body === undefined ? '' : `${JSON.stringify(body)}\n`;
  const isStranger = status === 401 || status === 403;
  response.writeHead(status, {
    'content-type': typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/json',
    ...(status !== 204 && { 'content-length': Buffer.byteLength(text) }),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...(isStranger
      ? { server: SERVER.name }
      : { server: `${SERVER.name}/${SERVER.version}`, 'x-api-version': options.version }),
    ...(options.allowsCors && CORS_HEADERS),
    ...headers,
  });
  response.end(text);
}

function asYaml(reply: Reply): Reply {
  const headers = { ...reply.headers, 'content-type': 'application/yaml' };
  return { ...reply, headers, body: reply.body && dump(reply.body, { noRefs: true, skipInvalid: true }) };
}

export function createAdminApi(parts: AdminParts, options: AccessOptions): AdminApi {
  const { log } = parts;
  const access = new Access(options);
  const routing = new Routing(parts);
  const inFlight = { calls: 0, bodyBytes: 0 };

  function authorize(request: IncomingMessage, method: string): Role {
    const role = access.roleOf(request);
    if (!role) throw unauthorized(keyIn(request) ? 'wrong apikey' : 'missing apikey');
    if (role === 'viewer' && method !== 'GET') throw unauthorized('invalid method for role viewer');
    return role;
  }

  async function answer(request: IncomingMessage, { version, allowsCors }: ListenerOptions): Promise<Reply> {
    if (!access.admits(request)) throw new Refusal(403, 'this address may not use the Admin API');
    const [path = '', ...search] = (request.url ?? '').split('?');
    if (!`${path}/`.startsWith(`${ADMIN_PREFIX}/`)) throw new Refusal(404, `the Admin API is under ${ADMIN_PREFIX}`);
    // Clients probe with this, and send no key.
    if (request.method === 'HEAD' && path === ADMIN_PREFIX) return { status: 200 };
    if (request.method === 'OPTIONS' && allowsCors) return { status: 200 };
    const isHead = request.method === 'HEAD';
    const method = isHead ? 'GET' : (request.method ?? '');
    const role = authorize(request, method);
    const steps = decodeSteps(path.slice(ADMIN_PREFIX.length));
    const query = new URLSearchParams(search.join('?'));
    const showsSecrets = role === 'admin' && query.get('redact') !== 'true';

    const { headers } = request;
    const isDocument = steps[0] === 'configs';
    const mostBytes = isDocument ? MOST_DOCUMENT_BYTES : MOST_BODY_BYTES;
    const weight = weightOf(request, mostBytes);
    if (inFlight.calls >= IN_FLIGHT.calls || inFlight.bodyBytes + weight > IN_FLIGHT.bodyBytes) {
      throw new Refusal(503, 'too many calls are in flight');
    }
    inFlight.calls++;
    inFlight.bodyBytes += weight;
    try {
      const client = request.socket.remoteAddress;
      const body = await readBody(request, mostBytes, isDocument && namesYaml(headers['content-type']));
      const reply = await routing.answer({
        method,
        isHead,
        digest: headers['x-digest'],
        steps,
        query,
        showsSecrets,
        body,
      });
      if (method !== 'GET' && !(method === 'POST' && steps[1] === 'validate') && reply.status !== 204) {
        log.info({ method, path, object: valueAt(reply.body, ['key']), client }, 'the Admin API made a change');
      }
      if (isDocument) return method === 'GET' && namesYaml(headers.accept) ? asYaml(reply) : reply;
      return version === 'v2' ? asV2(reply, method, `/apisix/${steps.join('/')}`) : reply;
    } finally {
      inFlight.calls--;
      inFlight.bodyBytes -= weight;
    }
  }

  function replyFor(err: unknown): Reply {
    if (err instanceof Refusal) return err;
    if (err instanceof StoreFull) return new Refusal(400, err.message);
    log.error({ err }, 'an Admin API call failed');
    return err instanceof Unavailable ? new Refusal(503, err.message) : new Refusal(500, 'internal error; see the log');
  }

  return {
    handle(request, response, listener = { version: 'v3', allowsCors: false }): void {
      answer(request, listener)
        .catch(replyFor)
        .then((reply) => send(response, reply, listener))
        .catch((err: unknown) => {
          log.error({ err }, 'an Admin API reply could not be sent');
          response.destroy();
        });
    },
    roleOf: (request) => (access.admits(request) ? access.roleOf(request) : undefined),
  };
}
