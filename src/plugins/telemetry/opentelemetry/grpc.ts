// OTLP over gRPC, with no TLS. Batches are seconds apart, so each has a connection of its own.
import { connect, type IncomingHttpHeaders } from 'node:http2';
import { resolveHost } from '../../../sdk/internal.ts';
import { PartlySent, Refused } from '../../kit/batch/failures.ts';
import { rejectedSpans } from './otlp.ts';

const METHOD = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';
const PREFIX_BYTES = 5;
const LONGEST_REPLY = 64 * 1024;
/** OTLP forbids a retry after any other status. */
const RETRYABLE_STATUSES = new Set(['1', '4', '10', '11', '14', '15']);

export interface GrpcCall {
  url: string;
  headers: Record<string, string>;
  timeoutMs: number;
}

function call(origin: string, { url, headers, timeoutMs }: GrpcCall, message: Buffer): Promise<[string, Buffer]> {
  const session = connect(origin);
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  const timer = setTimeout(() => session.destroy(new Error('the collector took too long')), timeoutMs);
  return new Promise<[string, Buffer]>((resolve, reject) => {
    let status: string | undefined;
    let reply = Buffer.alloc(0);
    const noteStatus = (fields: IncomingHttpHeaders): void => {
      status ??= fields['grpc-status']?.toString();
    };
    session.on('error', reject);
    const head = { ':method': 'POST', ':path': METHOD, ':authority': new URL(url).host };
    session
      .request({ ...headers, ...head, 'content-type': 'application/grpc', te: 'trailers' })
      .on('response', noteStatus)
      .on('trailers', noteStatus)
      .on('data', (chunk: Buffer) => {
        reply = Buffer.concat([reply, chunk]);
        if (reply.length > LONGEST_REPLY) reject(new Refused("the collector's reply is too long"));
      })
      .on('error', reject)
      .on('close', () => (status ? resolve([status, reply]) : reject(new Error('the collector sent no gRPC status'))))
      .end(Buffer.concat([prefix, message]));
  }).finally(() => {
    clearTimeout(timer);
    session.destroy();
  });
}

export async function exportOverGrpc(target: GrpcCall, message: Buffer): Promise<void> {
  const { hostname, port } = new URL(target.url);
  const [address = hostname] = await resolveHost(hostname.replace(/^\[|\]$/g, ''));
  const origin = `http://${address.includes(':') ? `[${address}]` : address}:${port || 80}`;
  const [status, reply] = await call(origin, target, message);
  const cause = `the collector answered with gRPC status ${status}`;
  if (status !== '0') throw RETRYABLE_STATUSES.has(status) ? new Error(cause) : new Refused(cause);
  const rejected = rejectedSpans(reply.subarray(PREFIX_BYTES));
  if (rejected > 0) throw new PartlySent(`the collector rejected ${rejected} spans`, [], rejected);
}
