// Needs curl with HTTP/2 (Debian: curl).
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { ECHO_PROTO, startGrpcServer } from '../support/grpc.ts';

/** A frame that holds `text: "hi"`. */
const REQUEST = Buffer.from('00000000040a026869', 'hex');

async function curl(port: number, path: string, flags: string[], body?: Buffer | string) {
  const all = ['-q', '-sS', '--noproxy', '*', '-D', '-', ...flags, ...(body ? ['--data-binary', '@-'] : [])];
  const running = promisify(execFile)('curl', [...all, `http://127.0.0.1:${port}${path}`], { encoding: 'latin1' });
  running.child.stdin.on('error', () => {}).end(body);
  return (await running).stdout;
}

test('curl speaks gRPC, gRPC-Web and JSON to one backend', async () => {
  const { upstream } = await startGrpcServer();
  const transcode = { proto_id: 'echo', service: 'demo.Echo', method: 'Say' };
  const { port } = await startGateway({
    protos: [{ id: 'echo', content: ECHO_PROTO }],
    routes: [
      { id: 'grpc', uri: '/demo.Echo/*', upstream },
      { id: 'web', uri: '/web/*', upstream, plugins: { 'grpc-web': {} } },
      { id: 'json', uri: '/say', upstream, plugins: { 'grpc-transcode': transcode } },
    ],
  });
  const grpc = ['--http2-prior-knowledge', '-H', 'content-type: application/grpc'];
  const plain = await curl(port, '/demo.Echo/Say', grpc, REQUEST);
  for (const part of ['HTTP/2 200', 'a:hi', 'grpc-status: 0']) expect(plain).toContain(part);
  expect(await curl(port, '/other.Service/Say', grpc, REQUEST)).toMatch(/^HTTP\/2 200.*grpc-status: 12/s);
  const web = await curl(port, '/web/demo.Echo/Say', ['-H', 'content-type: application/grpc-web'], REQUEST);
  expect(web).toMatch(/a:hi.*grpc-status:0/s);
  expect(await curl(port, '/say?text=hi', ['--http2-prior-knowledge'])).toContain('"text":"a:hi"');
});
