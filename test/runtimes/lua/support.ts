import { startBackend } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';

export const chunk = (body) => `local core = require("apisix.core") return function(conf, ctx)\n${body}\nend`;
export const pre = (body, phase = 'access') => ({ 'serverless-pre-function': { phase, functions: [chunk(body)] } });
export const post = (body, phase = 'access') => ({ 'serverless-post-function': { phase, functions: [chunk(body)] } });

/** A route `/NAME` for each entry: Lua for the access phase, or the route's plugins. */
export async function startRoutes(entries, more = {}, settings = {}) {
  const backend = await startBackend();
  const routes = Object.entries(entries).map(([id, given]) => ({
    id,
    uris: [`/${id}`, `/${id}/*`],
    upstream: backend.upstream,
    plugins: typeof given === 'string' ? pre(given) : given,
  }));
  const gateway = await startGateway({ routes, ...more }, settings);
  const errors = () =>
    gateway.log.lines.filter(({ level }) => level === 'error').map(({ err, message }) => err?.message ?? message);
  return { ...gateway, backend, errors };
}

/** What the code writes, or else its errors. */
export async function output(body) {
  const gateway = await startRoutes({ run: body });
  const answer = await gateway.send('/run');
  return answer.status === 200 ? answer.body : [gateway.problems(), gateway.errors()];
}
