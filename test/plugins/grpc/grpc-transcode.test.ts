import { fromJSON } from '@grpc/proto-loader';
import protobuf from 'protobufjs';
import { expect, test } from 'vitest';
import { frame } from '../../../src/plugins/kit/grpc-frames.ts';
import { startGateway } from '../../support/gateway.ts';
import { ECHO_PROTO, metadataOf, startGrpcServer } from '../../support/grpc.ts';

const { root } = protobuf.parse(ECHO_PROTO);

async function start(config = {}, serving = {}, content = ECHO_PROTO) {
  const backend = await startGrpcServer(serving);
  const route = (more = {}) => ({
    id: 'r',
    uri: '/*',
    upstream: backend.upstream,
    plugins: { 'grpc-transcode': { proto_id: 1, service: 'demo.Echo', method: 'Say', ...config, ...more } },
  });
  const gateway = await startGateway({ protos: [{ id: 1, content }], routes: [route()] });
  const post = (body, type = 'application/json') =>
    gateway.send({ method: 'POST', headers: { 'content-type': type }, body });
  return { ...gateway, route, post };
}

test('a query, a form and a JSON body each become the request', async () => {
  const { send, post } = await start();
  expect(await send('/?text=h%C3%A9&count=3&other=1')).toMatchObject({
    status: 200,
    headers: { 'content-type': 'application/json', 'grpc-status': '0', 'x-receipt': 'r-1' },
    json: { text: 'a:hé', count: 3, code: 0 },
  });
  expect((await post('text=form', 'application/x-www-form-urlencoded')).json.text).toBe('a:form');
  expect((await post('{"text":"json"}')).json.text).toBe('a:json');
  expect(await post('{')).toMatchObject({ status: 400, json: { error_msg: 'the body is not valid JSON' } });
  expect(await send('/?count=many')).toMatchObject({
    status: 400,
    json: { error_msg: 'failed to encode request data to protobuf: count must be an integer' },
  });
});

test('gRPC statuses become HTTP ones, even after messages, and a stream becomes a list', async () => {
  const { send } = await start();
  const statuses = await Promise.all([5, 7, 14, 16, 99].map(async (code) => (await send(`/?code=${code}`)).status));
  expect(statuses).toEqual([404, 403, 503, 401, 599]);
  const streaming = await start(
    { method: 'Repeat', pb_option: ['no_default_values'] },
    {
      handlers: {
        Repeat(call) {
          for (const count of [1, 2]) call.write({ count });
          if (call.request.code) call.emit('error', { code: call.request.code });
          else call.end();
        },
      },
    },
  );
  expect((await streaming.send()).json).toEqual([{ count: 1 }, { count: 2 }]);
  expect(await streaming.send('/?code=8')).toMatchObject({ status: 429, body: '' });
});

test('the details of a status are shown, and decoded if their type is given', async () => {
  const detail = root.lookupType('demo.Note').encode({ text: 'why' }).finish();
  const any = protobuf.Writer.create().uint32(10).string('t/demo.Note').uint32(18).bytes(detail).finish();
  const bytes = protobuf.Writer.create().uint32(8).int32(14).uint32(18).string('down').uint32(26).bytes(any).finish();
  const Say = (_call, done) =>
    done({ code: 14, metadata: metadataOf({ 'grpc-status-details-bin': Buffer.from(bytes) }) });
  const bodyWith = async (config) => (await (await start(config, { handlers: { Say } })).send()).json;
  expect(await bodyWith({})).toBeUndefined();
  expect(await bodyWith({ show_status_in_body: true })).toEqual({
    error: { code: 14, message: 'down', details: [{ type_url: 't/demo.Note', value: '\n\u0003why' }] },
  });
  const decoded = await bodyWith({ show_status_in_body: true, status_detail_type: 'demo.Note' });
  expect(decoded.error.details).toEqual([{ text: 'why', count: 0, code: 0 }]);
});

test('the deadline and the bound on the reply hold', async () => {
  expect((await (await start({ deadline: 50 }, { handlers: { Say: () => {} } })).send()).status).toBe(504);
  const { send } = await start({ max_resp_body_size: frame(Buffer.from('..a:1234')).length + 2 });
  expect([(await send('/?text=1234')).status, (await send('/?text=1234567')).status]).toEqual([200, 502]);
});

test('a descriptor set from a ConfigMap serves, and changes to a proto take effect', async () => {
  const { send, apply, route, log } = await start();
  const [file] = fromJSON(root.toJSON())['demo.Note'].fileDescriptorProtos;
  const set = Buffer.from(protobuf.Writer.create().uint32(10).bytes(file).finish()).toString('base64');
  const routes = { routes: [route({ proto_id: 'default/protos/echo' })] };
  const configMap = (fields) => ({
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { name: 'protos', labels: { 'portico.dev/proto': 'true' } },
    ...fields,
  });
  const replyWith = (...documents) => {
    apply([routes, ...documents]);
    return send('/?text=x&words=y');
  };
  expect((await replyWith(configMap({ binaryData: { echo: set } }))).json).toMatchObject({ text: 'a:x' });
  expect((await replyWith(configMap({ data: { echo: ECHO_PROTO.replace('text', 'words') } }))).json).toMatchObject({
    words: 'a:y',
  });
  expect((await replyWith(configMap({ data: { echo: ECHO_PROTO.replace('Say', 'Tell') } }))).status).toBe(503);
  expect(log.lines.at(-1).cause).toBe('it has no method demo.Echo/Say');
  expect((await replyWith(configMap({ data: { echo: 'message {' } }))).status).toBe(503);
  expect((await replyWith()).status).toBe(503);
});
