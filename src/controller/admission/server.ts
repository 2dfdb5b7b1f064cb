// The validating webhook's HTTPS server.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer, type Server } from 'node:https';
import { parseJson } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { makeRoomPast } from '../../base/make-room.ts';
import type { Metrics } from '../../sdk/metrics.ts';
import { followKeyPair, readKeyPair } from './certificate.ts';
import { type Preview, review } from './review.ts';

interface WebhookParts {
  certificateFolder: string;
  preview: Preview;
  log: Logger;
  metrics: Metrics;
  /** For the handshake, and then for a whole request, in milliseconds. */
  requestTime?: number;
}

type Reply = [status: number, body: string, result?: 'allowed' | 'denied'];

/** An update holds the object twice, and the API server takes up to 3 MiB of each. */
export const MOST_BODY_BYTES = 7 * 1024 * 1024;
const MOST_BYTES_IN_ALL = 32 * 1024 * 1024;
const MOST_CONNECTIONS = 128;
const REQUEST_TIME = 10_000;
/** Longer than the API server's own 90 s, so that it is the one to close. */
const SILENCE_TIME = 120_000;

/** Resolves to the body, or to a refusal. `held` is shared by all requests. */
function readBody(request: IncomingMessage, held: { bytes: number }): Promise<Buffer | Reply> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const finish = (result: Buffer | Reply): void => {
      request.off('data', take);
      held.bytes -= length;
      length = chunks.length = 0;
      resolve(result);
    };
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      length += chunk.length;
      held.bytes += chunk.length;
      if (length > MOST_BODY_BYTES) finish([413, `the body is longer than ${MOST_BODY_BYTES} bytes\n`]);
      else if (held.bytes > MOST_BYTES_IN_ALL) finish([503, 'too many reviews at once\n']);
    };
    request.on('data', take).on('end', () => finish(Buffer.concat(chunks)));
    request.on('close', () => finish([400, 'the body was cut short\n']));
  });
}

async function replyTo(request: IncomingMessage, held: { bytes: number }, preview: Preview): Promise<Reply> {
  if (request.url?.split('?', 1)[0] !== '/validate') return [404, 'try /validate\n'];
  if (request.method !== 'POST') return [405, 'use POST\n'];
  const body = await readBody(request, held);
  if (!Buffer.isBuffer(body)) return body;
  const reply = review(parseJson(body.toString()), preview);
  if (!reply) return [400, 'the body is not an AdmissionReview of admission.k8s.io/v1\n'];
  return [200, JSON.stringify(reply), reply.response.allowed ? 'allowed' : 'denied'];
}

/** Not yet listening. It follows the certificate until it is closed. */
export async function createWebhookServer(parts: WebhookParts): Promise<Server> {
  const { certificateFolder, preview, log, metrics, requestTime = REQUEST_TIME } = parts;
  const pair = await readKeyPair(certificateFolder);
  const reviews = metrics.counter({
    name: 'portico_admission_reviews_total',
    help: 'Requests to the validating webhook.',
    labels: ['result'],
  });
  const held = { bytes: 0 };
  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const [status, body, result] = await replyTo(request, held, preview).catch((err): Reply => {
      log.error({ err }, 'an object could not be reviewed');
      return [500, 'see the log\n'];
    });
    reviews.series(result ?? 'failed').value++;
    const headers = { 'content-type': result ? 'application/json' : 'text/plain; charset=utf-8', allow: 'POST' };
    response.writeHead(status, headers).end(body);
  };
  const bounds = {
    handshakeTimeout: requestTime,
    headersTimeout: requestTime,
    requestTimeout: requestTime,
    connectionsCheckingInterval: requestTime / 4,
    keepAliveTimeout: SILENCE_TIME,
  };
  const server = createServer({ ...pair, ...bounds }, answer).setTimeout(SILENCE_TIME);
  makeRoomPast(MOST_CONNECTIONS, server);
  // Bounds the replies that a client which pipelines and does not read can leave waiting.
  server.maxRequestsPerSocket = 100;
  return server.on(
    'close',
    followKeyPair(certificateFolder, pair, log, (next) => server.setSecureContext(next)),
  );
}
