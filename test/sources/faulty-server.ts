// A stand-in for the API server, for the faults that a real one cannot be made to show.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

export const service = (name, resourceVersion) => ({ metadata: { name, namespace: 'default', resourceVersion } });
export const event = (type, object) => `${JSON.stringify({ type, object })}\n`;
export const page = (items, resourceVersion, next?) => (response) =>
  response.end(JSON.stringify({ metadata: { resourceVersion, continue: next }, items }));

/**
 * Requests for Services, or for the kind `plural`, take the next of `script`, and are noted in `calls`. All others, and those after the script's
 * end, get an empty list or a silent watch.
 */
export async function faultyServer(script = [], plural = 'services') {
  const calls: string[] = [];
  const requests = [];
  const server = createServer((request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://server');
    const watching = query.has('watch');
    const scripted = pathname.endsWith(`/${plural}`);
    if (scripted) {
      requests.push({ query, headers: request.headers, at: performance.now() });
      calls.push(watching ? `watch ${query.get('resourceVersion')}` : `list ${query.get('continue') ?? ''}`.trim());
    }
    const step = scripted ? script.shift() : undefined;
    if (step) step(response);
    else if (watching) response.flushHeaders();
    else page([], '1')(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, calls, requests };
}
