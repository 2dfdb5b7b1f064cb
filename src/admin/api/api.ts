// The Admin API as a request handler, for any server of the main thread to mount.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Unavailable } from '../../store/backend.ts';
import { valueAt } from '../paths.ts';
import { StoreFull } from '../store/store.ts';
import { Access, type AccessOptions, type Role } from './access.ts';
import { readJson, weightOf } from './body.ts';
import type { AdminParts } from './parts.ts';
import { Refusal, type Reply } from './reply.ts';
import { Routing } from './routing.ts';

const ADMIN_PREFIX = '/apisix/admin';

/** Bounds the authenticated calls that are not yet answered. */
const IN_FLIGHT = { calls: 1024, bodyBytes: 64 * 2 ** 20 };

export interface AdminApi {
  /** Answers any request, with 404 outside `ADMIN_PREFIX`. It checks the address and the key, and never throws. */
  handle(request: IncomingMessage, response: ServerResponse): void;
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

function send(response: ServerResponse, { status, body }: Reply): void {
  const text = body === undefined ? '' : `${JSON.stringify(body)}\n`;
  response.writeHead(status, {
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(text),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'x-api-version': 'v3',
  });
  response.end(text);
}

export function createAdminApi(parts: AdminParts, options: AccessOptions): AdminApi {
  const { log } = parts;
  const access = new Access(options);
  const routing = new Routing(parts);
  const inFlight = { calls: 0, bodyBytes: 0 };

  function authorize(request: IncomingMessage, method: string): Role {
    const role = access.roleOf(request);
    if (!role) throw unauthorized(request.headers['x-api-key'] ? 'wrong apikey' : 'missing apikey');
    if (role === 'viewer' && method !== 'GET') throw unauthorized('invalid method for role viewer');
    return role;
  }

  async function answer(request: IncomingMessage): Promise<Reply> {
    if (!access.admits(request)) throw new Refusal(403, 'this address may not use the Admin API');
    const [path = '', ...search] = (request.url ?? '').split('?');
    if (!`${path}/`.startsWith(`${ADMIN_PREFIX}/`)) throw new Refusal(404, `the Admin API is under ${ADMIN_PREFIX}`);
    // Clients probe with this, and send no key.
    if (request.method === 'HEAD' && path === ADMIN_PREFIX) return { status: 200 };
    const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
    const role = authorize(request, method);
    const steps = decodeSteps(path.slice(ADMIN_PREFIX.length));
    const query = new URLSearchParams(search.join('?'));
    const showsSecrets = role === 'admin' && query.get('redact') !== 'true';

    const weight = weightOf(request);
    if (inFlight.calls >= IN_FLIGHT.calls || inFlight.bodyBytes + weight > IN_FLIGHT.bodyBytes) {
      throw new Refusal(503, 'too many calls are in flight');
    }
    inFlight.calls++;
    inFlight.bodyBytes += weight;
    try {
      const client = request.socket.remoteAddress;
      const reply = await routing.answer({ method, steps, query, showsSecrets, body: await readJson(request) });
      if (method !== 'GET' && steps[0] !== 'schema') {
        log.info({ method, path, object: valueAt(reply.body, ['key']), client }, 'the Admin API made a change');
      }
      return reply;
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
    handle(request, response): void {
      answer(request)
        .catch(replyFor)
        .then((reply) => send(response, reply))
        .catch((err: unknown) => {
          log.error({ err }, 'an Admin API reply could not be sent');
          response.destroy();
        });
    },
    roleOf: (request) => (access.admits(request) ? access.roleOf(request) : undefined),
  };
}
