import type { ServerResponse } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { KINDS } from '../../src/kinds/index.ts';
import { KubeClient } from '../../src/kube/client.ts';
import { kubeconfigCredentials } from '../../src/kube/kubeconfig.ts';
import { MAX_LINE_BYTES, MAX_RETRIES } from '../../src/kube/transport.ts';
import { listAll } from '../../src/sources/cluster/snapshot.ts';
import { KubernetesSource } from '../../src/sources/cluster/source.ts';
import { event, faultyServer, page, service } from './faulty-server.ts';
import { recordingCache, recordingLog, scratchFolder } from './support.ts';

const refuse = (status, headers?) => (response) => response.writeHead(status, headers).end('<html>');
const busy = (status = 429) => refuse(status, { 'retry-after': '0' });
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
  ['a 400 reply', refuse(400)],
  ['a 500 event', send(event('ERROR', { code: 500 }))],
  ['an event of no known type', send(event('RENAMED', service('c', '6')))],
])('%s leads to a new list', async (_, fault) => {
  const { source, turns, expectCalls } = await watching([first, fault, page([service('b', '6')], '8')]);
  await source.start();
  await expectCalls('list', 'watch 5', 'list', 'watch 8');
  expect(turns.at(-1)).toEqual(['+Service/default/b', '-Service/default/a']);
});

test('a list that fails part of the way changes nothing', async () => {
  const partial = page([service('b', '6')], '7', 'more');
  const script = [first, refuse(410), partial, refuse(500), partial, refuse(200), page([service('a', '8')], '8')];
  const { source, changes, cache, expectCalls } = await watching(script);
  await source.start();
  await expectCalls('list', 'watch 5', 'list', 'list more', 'list', 'list more', 'list', 'watch 8');
  expect(changes).toEqual(['+Service/default/a']);
  expect(cache.get('Service/default/a').metadata.resourceVersion).toBe('8');
});

test('5xx holds up the start and is logged once, and Retry-After is obeyed', async () => {
  const script = [refuse(503), refuse(503), refuse(429, { 'retry-after': '1' }), first];
  const { source, names, log, requests } = await watching(script);
  await source.start();
  expect(names()).toEqual(['a']);
  expect(requests[3].at - requests[2].at).toBeGreaterThan(900);
  expect(log.lines.filter((line) => line.startsWith('warn'))).toEqual([expect.stringContaining('answered 503')]);
});

const [firstPage, lastPage] = [page([service('a', '1')], '5', 'more'), page([service('b', '2')], '5')];

test.each([
  ['429', busy()],
  ['429 with no Retry-After', refuse(429)],
  ['503 with Retry-After', busy(503)],
  ['401', refuse(401)],
  ['a reset', (response) => response.destroy()],
  ['a reset within the reply', (response) => response.write('{', () => response.destroy())],
])('after %s, the same page is asked for again', async (_, fault) => {
  const { source, names, expectCalls } = await watching([firstPage, fault, lastPage]);
  await source.start();
  await expectCalls('list', 'list more', 'list more', 'watch 5');
  expect(names()).toEqual(['a', 'b']);
});

test('after an expired token, the list is read in one reply', async () => {
  const { source, names, requests, expectCalls } = await watching([
    firstPage,
    refuse(410),
    page([service('c', '7')], '8'),
  ]);
  await source.start();
  await expectCalls('list', 'list more', 'list', 'watch 8');
  expect(requests[2].query.has('limit')).toBe(false);
  expect(names()).toEqual(['c']);
});

test('a snapshot waits for its pages too', async () => {
  const { client } = await watching([firstPage, busy(), lastPage]);
  expect(await listAll(client, KINDS.Service, [])).toEqual([service('a', '1'), service('b', '2')]);
});

test.each([
  ['429', busy()],
  ['500 with Retry-After', busy(500)],
  ['401', refuse(401)],
])('a watch that is refused with %s needs no new list', async (_, fault) => {
  const { source, expectCalls } = await watching([first, fault, fault]);
  await source.start();
  await expectCalls('list', 'watch 5', 'watch 5', 'watch 5');
});

test('after a 429 event, the watch goes on from its last object, as late as the event asks', async () => {
  const lines = event('ADDED', service('b', '6')) + event('ERROR', { code: 429, details: { retryAfterSeconds: 2 } });
  const { source, requests, expectCalls } = await watching([first, send(lines)]);
  await source.start();
  await expectCalls('list', 'watch 5', 'watch 6');
  expect(requests[2].at - requests[1].at).toBeGreaterThan(1900);
});

test('a write is sent again only when the server asks, and within bounds', async () => {
  const created = (response) => response.end(JSON.stringify(service('a', '1')));
  const tries = async (...script) => {
    const { client, requests } = await watching([...script, created]);
    const outcome = await client.create(KINDS.Service, service('a')).then(
      () => 201,
      ({ status }) => status,
    );
    return [outcome, requests.length];
  };
  expect(await tries(busy(), busy(503))).toEqual([201, 3]);
  expect(await tries(refuse(500))).toEqual([500, 1]);
  expect(await tries(busy(409))).toEqual([409, 1]);
  expect(await tries((response) => response.destroy())).toEqual([0, 1]);
  expect(await tries(refuse(401), refuse(401))).toEqual([401, 2]);
  expect(await tries(refuse(429, { 'retry-after': '3600' }))).toEqual([429, 1]);
  expect(await tries(...Array(20).fill(busy()))).toEqual([429, MAX_RETRIES + 1]);
});

test('after a 401, an exec plugin is asked again, though its token has not expired', async () => {
  const { url, requests } = await faultyServer([first, refuse(401), first]);
  const { path, write } = scratchFolder();
  const issue = (token) =>
    write('credential', JSON.stringify({ status: { token, expirationTimestamp: '2999-01-01T00:00:00Z' } }));
  const config = {
    'current-context': 'c',
    contexts: [{ name: 'c', context: { cluster: 'c', user: 'u' } }],
    clusters: [{ name: 'c', cluster: { server: url, 'insecure-skip-tls-verify': true } }],
    users: [{ name: 'u', user: { exec: { command: 'cat', args: [path('credential')] } } }],
  };
  write('config', JSON.stringify(config));
  const client = new KubeClient(await kubeconfigCredentials([path('config')]));
  onTestFinished(() => client.close());
  for (const token of ['old', 'new']) {
    issue(token);
    await client.list(KINDS.Service);
  }
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer old', 'Bearer old', 'Bearer new']);
});

test('an object that cannot be handled costs no other, in a list or in a watch', async () => {
  const deep = (type, version) =>
    event(type, { ...service('deep', version), spec: { ports: 0 } }).replace(
      '"ports":0',
      `"ports":${'['.repeat(9000)}${']'.repeat(9000)}`,
    );
  const lines = [
    deep('ADDED', '6'),
    deep('MODIFIED', '7'),
    deep('DELETED', '8'),
    event('DELETED', service('bad', '9')),
    event('ADDED', service('b', '10')),
  ];
  const { source, cache, names, log, expectCalls } = await watching([
    page([service('bad', '1'), null, { metadata: {} }, service('a', '2')], '5'),
    (response) => response.end(lines.join('')),
  ]);
  cache.subscribe((key) => key.endsWith('/bad') && JSON.parse('{'));
  await source.start();
  await expectCalls('list', 'watch 5', 'watch 10');
  expect(names()).toEqual(['a', 'b']);
  expect(log.lines).toEqual(Array(2).fill(expect.stringMatching(/^error Service\/default\/bad could not be handled/)));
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
