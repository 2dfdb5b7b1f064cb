// The control port: the guard, and then the dashboard, the Control API, the Admin API or a plugin's endpoint.
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { parseTarget } from '../../engine/proxy/request-target.ts';
import { ReplyError } from '../../sdk/reply.ts';
import { BOUNDS, SILENCE_TIME } from '../api/server.ts';
import { getV1 } from './apisix.ts';
import { readAsset } from './assets.ts';
import { DashboardApi } from './dashboard-api.ts';
import { GUARD_HEADERS, whyForeign } from './guard.ts';
import { type Answer, ok, readText, send } from './messages.ts';
import type { ControlParts } from './parts.ts';

const ADMIN_PATH = /^\/apisix\/admin(?:[/?]|$)/;
const MOST_CONNECTIONS = 256;
const MOST_IN_FLIGHT = 64;

const refusal = (status: number, error_msg: string): Answer => ({ status, body: { error_msg } });

export function createControlServer(parts: ControlParts): Server {
  const { admin, workers, hosts, log } = parts;
  const dashboard = new DashboardApi(parts);
  let inFlight = 0;

  async function answerOwn(
    request: IncomingMessage,
    method: string,
    call: ControlPortRequest,
  ): Promise<Answer | undefined> {
    const [, prefix, ...steps] = call.path.split('/');
    if (prefix === 'portico') return dashboard.answer(`${method} ${steps.join('/')}`, request, call.query, call.body);
    if (method === 'PUT' && call.path === '/v1/plugins/reload') {
      const failures = await parts.reloadPlugins();
      return failures.length > 0 ? refusal(409, failures.join('; ')) : { status: 200, body: 'done' };
    }
    if (method !== 'GET') return undefined;
    if (prefix !== 'v1') return readAsset(call.path);
    const body = await getV1(parts, steps);
    return body && ok(body);
  }

  async function answer(request: IncomingMessage): Promise<Answer> {
    const target = parseTarget(request.url ?? '');
    if (!target || target.authority !== undefined) return refusal(400, 'the path is malformed');
    const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
    const call = { path: target.path, query: target.query, body: await readText(request) };
    // The key is for the Admin API alone.
    const { 'x-api-key': _key, x_api_key: _underscored, ...headers } = request.headers;
    return (
      (await answerOwn(request, method, call)) ??
      (await workers.askOne('control', { ...call, method, headers })) ??
      refusal(404, 'no such endpoint')
    );
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    inFlight++;
    try {
      send(response, await answer(request));
    } catch (err) {
      if (!(err instanceof ReplyError)) log.error({ err }, 'a call of the Control API failed');
      send(response, err instanceof ReplyError ? err.reply : refusal(500, 'internal error; see the log'));
    } finally {
      inFlight--;
    }
  }

  const server = createServer(BOUNDS, (request, response) => {
    for (const [name, value] of Object.entries(GUARD_HEADERS)) response.setHeader(name, value);
    const foreign = whyForeign(request, hosts);
    if (foreign !== undefined) send(response, refusal(403, foreign));
    else if (ADMIN_PATH.test(request.url ?? '')) {
      if (admin) admin.handle(request, response);
      else
        send(
          response,
          refusal(404, 'the Admin API is off until --admin-key is set, and is not on this port if it has TLS'),
        );
    } else if (inFlight >= MOST_IN_FLIGHT) send(response, refusal(503, 'too many calls are in flight'));
    else serve(request, response).catch(() => response.destroy());
  });
  server.on('close', () => dashboard.stop());
  server.maxConnections = MOST_CONNECTIONS;
  // Bounds the replies that a client which pipelines and does not read can leave waiting.
  server.maxRequestsPerSocket = 16;
  return server.setTimeout(SILENCE_TIME);
}

interface ControlPortRequest {
  path: string;
  query: string;
  body: string;
}
