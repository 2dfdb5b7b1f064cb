// SafeLine cannot be had here, so the detector is a stand-in that speaks T1K.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeAnswer } from '../../../src/plugins/protection/chaitin-waf/t1k.ts';
import { DEAD_PORT, startTcpServer } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';

function section(tag, text) {
  const prefix = Buffer.alloc(5, tag);
  prefix.writeUInt32LE(Buffer.byteLength(text), 1);
  return Buffer.concat([prefix, Buffer.from(text)]);
}

const PASS = Buffer.concat([section(0x41, '.'), section(0xa3, 'Set-Cookie:waf=1\n')]);
const BLOCK = Buffer.concat([section(0x41, '?'), section(0x02, '403'), section(0xa4, '<!-- event_id: e1 -->')]);

async function startDetector() {
  const questions = [];
  const server = await startTcpServer((socket) => {
    let [bytes, question] = [Buffer.alloc(0), {}];
    socket.on('data', (chunk) => {
      bytes = Buffer.concat([bytes, chunk]);
      while (bytes.length >= 5 && bytes.length >= 5 + bytes.readUInt32LE(1)) {
        const [tag, end] = [bytes[0], 5 + bytes.readUInt32LE(1)];
        question[tag & 0x3f] = bytes.toString('utf8', 5, end);
        bytes = bytes.subarray(end);
        if (tag < 0x80) continue;
        const text = JSON.stringify(question);
        if (!text.includes('/silent')) socket.write(text.includes('attack') ? BLOCK : PASS);
        questions.push(question);
        question = {};
      }
    });
  });
  return { ...server, questions };
}

const startWaf = (config, port) =>
  startRoute(
    { 'chaitin-waf': config },
    { plugin_metadata: [{ id: 'chaitin-waf', nodes: [{ host: '127.0.0.1', port }] }] },
  );
const outcome = ({ status, headers }) => `${status} ${headers['x-apisix-chaitin-waf']}`;

it('blocks what the detector finds, on one connection', async () => {
  const detector = await startDetector();
  const config = {
    mode: 'block',
    match: [{ vars: [['uri', '~=', '/free']] }],
    config: { req_body_size: 1, read_timeout: 60_000 },
  };
  const gateway = await startWaf(config, detector.port);
  gateway.backend.answer = { headers: { 'set-cookie': 'own=1' } };
  const passed = await gateway.send({ method: 'POST', path: '/a?b', body: 'x'.repeat(3000) });
  expect([outcome(passed), passed.headers['set-cookie']]).toEqual(['200 yes', ['own=1', 'waf=1']]);
  expect(gateway.backend.last().body).toHaveLength(3000);
  expect(detector.questions[0]).toEqual({
    1: expect.stringMatching(/^POST \/a\?b HTTP\/1.1\r\n.*host: example.test\r\n.*\r\n\r\n$/is),
    2: 'x'.repeat(1024),
    3: expect.stringContaining('RemoteAddr:127.0.0.1\n'),
    32: 'Proto:2\n',
  });
  const blocked = await gateway.send({ method: 'POST', body: 'attack'.padEnd(3000) });
  expect(blocked).toMatchObject({ status: 403, json: { code: 403, event_id: 'e1' } });
  expect(outcome(await gateway.send('/free?attack'))).toBe('200 no');
  expect(detector.sockets.size).toBe(1);
  for (const socket of detector.sockets) socket.destroy();
  expect(outcome(await gateway.send('/'))).toBe('200 yes');
});

it('only reports by default', async () => {
  const gateway = await startWaf({ config: { read_timeout: 60_000 } }, (await startDetector()).port);
  expect(await gateway.send('/attack')).toMatchObject({
    status: 200,
    headers: { 'x-apisix-chaitin-waf-action': 'reject' },
  });
});

it('refuses with no verdict, unless it only monitors', async () => {
  const slow = await startWaf({ mode: 'block', config: { read_timeout: 20 } }, (await startDetector()).port);
  const others = [
    await startWaf({ mode: 'block' }, DEAD_PORT),
    await startWaf({}, DEAD_PORT),
    await startRoute({ 'chaitin-waf': {} }),
  ];
  const outcomes = await Promise.all([slow, ...others].map(({ send }) => send('/silent').then(outcome)));
  expect(outcomes).toEqual(['500 timeout', '500 waf-err', '200 waf-err', '500 err']);
});

it('takes no verdict from a part of an answer, or from one with more behind it', () => {
  for (let length = 0; length < BLOCK.length; length++) expect(decodeAnswer(BLOCK.subarray(0, length))).toBeUndefined();
  const property = fc.property(fc.uint8Array({ minLength: 1 }), (more) => {
    expect(() => decodeAnswer(Buffer.concat([PASS, more]))).toThrow('past its end');
  });
  fc.assert(property, { seed: 1 });
});
