import * as grpc from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';
import protobuf from 'protobufjs';
import { onTestFinished } from 'vitest';

export const ECHO_PROTO = `syntax = "proto3";
package demo;
message Note { string text = 1; int32 count = 2; int32 code = 3; }
service Echo {
  rpc Say (Note) returns (Note);
  rpc Repeat (Note) returns (stream Note);
  rpc Gather (stream Note) returns (Note);
  rpc Chat (stream Note) returns (stream Note);
}`;

const loadProto = (text: string) =>
  grpc.loadPackageDefinition(
    fromJSON(protobuf.parse(text, { keepCase: true }).root.toJSON(), { defaults: true, keepCase: true, longs: String }),
  );

const { Echo } = loadProto(ECHO_PROTO).demo;

export function metadataOf(fields) {
  const metadata = new grpc.Metadata();
  for (const [name, value] of Object.entries(fields)) metadata.set(name, value);
  return metadata;
}

const echoing = (name: string) => ({
  Say({ request }, done) {
    if (request.code) done({ code: request.code, details: request.text });
    else done(null, { text: `${name}:${request.text}`, count: request.count }, metadataOf({ 'x-receipt': 'r-1' }));
  },
  Repeat(call) {
    const { text, count, code } = call.request;
    for (let at = 0; at < count; at++) call.write({ text, count: at });
    if (code) call.emit('error', { code, details: 'late' });
    else call.end();
  },
  Gather(call, done) {
    const texts = [];
    call.on('data', ({ text }) => texts.push(text)).on('end', () => done(null, { text: texts.join('') }));
  },
  Chat(call) {
    call.on('data', (note) => call.write(note)).on('end', () => call.end());
  },
});

/** A grpc-js server on loopback, until the test ends. `handlers` replace those that echo. */
export async function startGrpcServer({ name = 'a', handlers = {}, tls, options, service = Echo.service } = {}) {
  const server = new grpc.Server(options);
  server.addService(service, { ...echoing(name), ...handlers });
  const credentials = tls
    ? grpc.ServerCredentials.createSsl(null, [{ cert_chain: Buffer.from(tls.cert), private_key: Buffer.from(tls.key) }])
    : grpc.ServerCredentials.createInsecure();
  const port = await new Promise<number>((resolve, reject) =>
    server.bindAsync('127.0.0.1:0', credentials, (error, bound) => (error ? reject(error) : resolve(bound))),
  );
  onTestFinished(() => server.forceShutdown());
  const node = { host: '127.0.0.1', port, weight: 1 };
  return { server, port, node, upstream: { scheme: tls ? 'grpcs' : 'grpc', nodes: [node] } };
}

/** A grpc-js client that never retries by itself. With `ca`, it speaks TLS to `example.test`. */
export function grpcClient(port: number, ca?: string) {
  const credentials = ca ? grpc.credentials.createSsl(Buffer.from(ca)) : grpc.credentials.createInsecure();
  const client = new Echo(`ipv4:127.0.0.1:${port}`, credentials, {
    'grpc.enable_retries': 0,
    'grpc.enable_http_proxy': 0,
    'grpc.default_authority': 'example.test',
    'grpc.ssl_target_name_override': 'example.test',
  });
  onTestFinished(() => client.close());
  /** A unary call: its reply, and its status with the trailers. */
  const say = (note = {}, metadata = {}, options = {}) =>
    new Promise((resolve) => {
      let reply: unknown;
      const call = client.Say(note, metadataOf(metadata), options, (_error, given) => {
        reply = given;
      });
      call.on('status', (status) => setImmediate(() => resolve({ reply, ...status })));
    });
  return { client, say };
}

/** All the messages of a streamed reply, and its status. */
export function collect(call) {
  const notes = [];
  call.on('data', (note) => notes.push(note)).on('error', () => {});
  const status = new Promise((resolve) => call.on('status', resolve));
  const ended = new Promise((resolve) => call.on('end', resolve).on('error', resolve));
  return { notes, done: Promise.all([status, ended]).then(([one]) => ({ notes, ...one })) };
}
