import type { ServerResponse } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { KINDS } from '../../src/model/kinds.ts';
import { KubeClient } from '../../src/sources/kubernetes/client.ts';
import { KubernetesSource } from '../../src/sources/kubernetes/source.ts';
import { MAX_LINE_BYTES } from '../../src/sources/kubernetes/transport.ts';
import { event, faultyServer, page, service } from './faulty-server.ts';
import { recordingCache, recordingLog } from './support.ts';

const refuse = (status, headers?) => (response) => response.writeHead(status, headers).end('<html>');
const send = (text) => (response) => response.write(text);
const first = page([service('a', '1')], '5');

async function watching(script, tuning = {}) {
  const { url, calls, requests } = await faultyServer(script);
  const client = new KubeClient({ server: url, namespace: 'default', authorize: async () => ({}) });
  const recorded = recordingCache();
  const log = recordingLog();
  const options = { client, cache: recorded.cache, log, tuning: { minBackoffMs: 2, maxBackoffMs: 10, ...tuning } };
  const source = new KubernetesSource(options);
  onTestFinished(() => source.stop().then(() => client.close()));
  const expectCalls = (...expected) => expect.poll(() => calls.slice(0, expected.length)).toEqual(expected);
  return { ...recorded, client, source, log, calls, requests, expectCalls };
}

test('a stalled watch is given up, and resumed from its last bookmark', async () => {
  const bookmark = send(event('BOOKMARK', { metadata: { resourceVersion: '9' } }));
  const { source, log, calls, changes } = await watching([first, ...Array(50).fill(bookmark)], {
    watchSeconds: 0,
    stallGraceMs: 400,
  });
  await source.start();
  // A watch may be given up before its bookmark is read, and is then made again.
  await expect.poll(() => [...new Set(calls)]).toEqual(['list', 'watch 5', 'watch 9']);
  expect(log.lines.join()).toContain('a watch has stalled');
  expect(changes).toEqual(['+Service/default/a']);
});

test.each(['end', 'destroy'])('a line torn by %s() is dropped, and asked for again', async (close) => {
  const [b, c] = [event('ADDED', service('b', '6')), Buffer.from(event('ADDED', service('ç', '7')))];
  const middle = c.indexOf('ç') + 1;
  let torn: ServerResponse;
  const { source, names, expectCalls } = await watching([
    first,
    (response) => {
      torn = response;
      response.write(`${b}${c.subarray(0, 30)}`);
    },
    (response) => response.write(c.subarray(0, middle), () => response.write(c.subarray(middle))),
  ]);
  await source.start();
  await expect.poll(names).toEqual(['a', 'b']);
  torn[close]();
  await expectCalls('list', 'watch 5', 'watch 6');
  await expect.poll(names).toEqual(['a', 'b', 'ç']);
});

test.each([
  ['a line that is not JSON', send('{"type":\n')],
  ['an endless line', send(Buffer.alloc(MAX_LINE_BYTES + 1, 'x'))],
  ['a 410 event', send(event('ERROR', { code: 410 }))],
  ['a 410 reply', refuse(410)],
])('%s leads to a new list', async (_, fault) => {
  const { source, turns, expectCalls } = await watching([first, fault, page([service('b', '6')], '8')]);
  await source.start();
  await expectCalls('list', 'watch 5', 'list', 'watch 8');
  expect(turns.at(-1)).toEqual(['+Service/default/b', '-Service/default/a']);
});

test('a list that fails part of the way changes nothing', async () => {
  const partial = page([service('b', '6')], '7', 'more');
  const script = [first, refuse(410), partial, refuse(410), partial, refuse(200), page([service('a', '8')], '8')];
  const { source, changes, cache, expectCalls } = await watching(script);
  await source.start();
  await expectCalls('list', 'watch 5', 'list', 'list more', 'list', 'list more', 'list', 'watch 8');
  expect(changes).toEqual(['+Service/default/a']);
  expect(cache.get('Service/default/a').metadata.resourceVersion).toBe('8');
});

test('429 and 5xx hold up the start, are logged once each, and Retry-After is obeyed', async () => {
  const script = [refuse(503), refuse(503), refuse(429, { 'retry-after': '1' }), first];
  const { source, names, log, requests } = await watching(script);
  await source.start();
  expect(names()).toEqual(['a']);
  expect(requests[3].at - requests[2].at).toBeGreaterThan(900);
  expect(log.lines.filter((line) => line.startsWith('warn'))).toEqual([
    expect.stringContaining('answered 503'),
    expect.stringContaining('answered 429'),
  ]);
});

test('a brief 404 removes nothing, and a lasting one does', async () => {
  const { source, changes, expectCalls } = await watching([
    first,
    refuse(404),
    first,
    ...Array(50).fill(refuse(404)),
    first,
  ]);
  await source.start();
  await expectCalls('list', 'watch 5', 'list', 'watch 5', 'list');
  await expect.poll(() => changes).toEqual(['+Service/default/a', '-Service/default/a', '+Service/default/a']);
});

test('the age of a kind grows while its watch says nothing', async () => {
  let open: ServerResponse;
  const { source, expectCalls } = await watching([first, (response) => (open = response)]);
  await source.start();
  await expectCalls('list', 'watch 5');
  const age = (wanted) => source.watchAges().find(({ kind }) => kind === wanted).seconds;
  await expect.poll(() => age('Service')).toBeGreaterThan(0.2);
  open.write(event('BOOKMARK', { metadata: { resourceVersion: '9' } }));
  await expect.poll(() => age('Secret') - age('Service')).toBeGreaterThan(0.1);
});

test('stopping ends a start that is still waiting', async () => {
  const { source, expectCalls } = await watching([() => {}]);
  const outcome = source.start().catch((error) => error.message);
  await expectCalls('list');
  await source.stop();
  expect(await outcome).toContain('stopped before');
});

test('a call times out, also in the middle of its reply', async () => {
  const { client } = await watching([() => {}, send('{"items":[')]);
  for (const _ of [1, 2]) {
    await expect(client.list(KINDS.Service, { timeoutMs: 200 })).rejects.toMatchObject({
      status: 0,
      reason: 'Timeout',
    });
  }
});

test.each(['', '..'])('the name %j is refused before it can address something else', async (name) => {
  const { client } = await watching([]);
  await expect(client.delete(KINDS.Secret, { namespace: 'a', name })).rejects.toMatchObject({ status: 400 });
});
