// The name server and the broker are one stand-in, written to the remoting protocol.
import { createHmac } from 'node:crypto';
import { expect, it, onTestFinished } from 'vitest';
import { RocketMqProducer } from '../../../src/plugins/logging/wire/rocketmq/producer.ts';
import { DEAD_PORT, startTcpServer } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { arrived, LOOPBACK } from './support.ts';

function frame(header, body = '') {
  const [json, prefix] = [JSON.stringify(header), Buffer.alloc(8)];
  prefix.writeUInt32BE(4 + json.length + body.length);
  prefix.writeUInt32BE(json.length, 4);
  return Buffer.concat([prefix, Buffer.from(json + body)]);
}

async function startRocketMq(sendCode = 0) {
  const messages = [];
  const { port } = await startTcpServer((socket) => {
    let held = Buffer.alloc(0);
    socket.on('data', (chunk) => {
      held = Buffer.concat([held, chunk]);
      while (held.length >= 8 && held.length >= 4 + held.readUInt32BE(0)) {
        const [end, bodyAt] = [4 + held.readUInt32BE(0), 8 + held.readUInt32BE(4)];
        const { code, opaque, extFields } = JSON.parse(held.subarray(8, bodyAt));
        if (code === 310) messages.push({ fields: extFields, body: held.toString('utf8', bodyAt, end) });
        held = held.subarray(end);
        const route = `{"brokerDatas":[{"brokerAddrs":{0:"${LOOPBACK}:${port}",1:"${LOOPBACK}:1"},"brokerName":"a"}],"queueDatas":[{"brokerName":"a","perm":6,"writeQueueNums":2}]}`;
        const answer =
          code === 105
            ? frame({ code: 0, opaque, flag: 1 }, route)
            : frame({ code: sendCode, opaque, flag: 1, remark: 'no' });
        socket.write(answer.subarray(0, 5));
        socket.write(answer.subarray(5));
      }
    });
  });
  return { messages, address: `${LOOPBACK}:${port}` };
}

function producerFor(address, timeout = 30) {
  const producer = new RocketMqProducer({
    nameserver_list: [address],
    topic: 't',
    use_tls: false,
    access_key: '',
    secret_key: '',
    timeout,
  });
  onTestFinished(() => producer.close());
  return producer;
}

it('sends signed messages to the queues in turn, past a dead name server', async () => {
  const { messages, address } = await startRocketMq();
  const config = {
    nameserver_list: [`${LOOPBACK}:${DEAD_PORT}`, address],
    topic: 'logs',
    tag: 'web',
    meta_format: 'origin',
  };
  const gateway = await startRoute({
    'rocketmq-logger': { ...config, access_key: 'id', secret_key: 'key', batch_max_size: 1 },
  });
  for (const path of ['/a', '/a']) await gateway.send(path);
  await arrived(messages, 2);
  expect(messages.map(({ fields }) => fields.e).sort()).toEqual(['0', '1']);
  const [
    {
      fields: { Signature, ...fields },
      body,
    },
  ] = messages;
  expect(body).toMatch(/^GET \/a HTTP\/1.1\r\n/);
  expect(fields).toMatchObject({ b: 'logs', AccessKey: 'id', i: expect.stringContaining('TAGS\x01web\x02') });
  const signed = Object.keys(fields)
    .sort()
    .map((name) => fields[name]);
  expect(Signature).toBe(
    createHmac('sha1', 'key')
      .update(signed.join('') + body)
      .digest('base64'),
  );
});

it("fails with the broker's refusal", async () => {
  await expect(producerFor((await startRocketMq(16)).address).send('a')).rejects.toThrow(
    'the broker answered code 16: no',
  );
});

it.each([
  ['HTTP/1.1 400 Bad Request\r\n\r\n', 30, 'does not speak RocketMQ'],
  [frame({ code: 0, opaque: 1, flag: 1 }, '[]'), 30, 'gave no route'],
  ['', 0.05, 'no reply within 50 ms'],
])('fails on a bad or missing reply (%#)', async (reply, timeout, cause) => {
  const { port } = await startTcpServer((socket) => socket.once('data', () => socket.write(reply)));
  await expect(producerFor(`${LOOPBACK}:${port}`, timeout).send('a')).rejects.toThrow(cause);
});
