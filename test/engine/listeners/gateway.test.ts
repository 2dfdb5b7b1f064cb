import { once } from 'node:events';
import { Agent } from 'node:http';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { traceOffline } from '../../../src/engine/explain/offline.ts';
import { readQuestion } from '../../../src/engine/explain/question.ts';
import { builtInPlugins } from '../../../src/plugins/index.ts';
import { listen, upstreamOf } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { send } from '../../support/client.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { listener, namedBackend, prefix, removal, routeOn, target } from '../../support/listeners.ts';
import { freePort } from '../../support/ports.ts';
import { finish, openTcp, openTls, openUdp, startGreeter } from '../../support/streams.ts';
import { openHttp2, pem, visit } from '../tls/support.ts';

const upstreams = async (...names) => (await Promise.all(names.map(namedBackend))).map((one) => one.entity);
const answer = (port, sent) => send(port, sent).then(({ status, body }) => (status === 200 ? body : status));
const https = (id, port, certificate, more = {}) =>
  listener(id, port, { protocol: 'https', external_port: 443, certificates: [pem(certificate)], ...more });
const series = (engine, name) => JSON.stringify(engine.metrics.snapshot().find((family) => family.name === name));

function keepAlive() {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}

describe('a port of its own', () => {
  it('gives a request to the most specific listener, and to no other', async () => {
    const port = await freePort();
    const running = await startEngine([
      ...(await upstreams('any', 'wild', 'exact', 'flags')),
      routeOn(['any'], 'any'),
      routeOn(['wild'], 'wild'),
      routeOn(['exact'], 'exact', prefix('/only')),
      routeOn(undefined, 'flags'),
      listener('any', port),
      listener('wild', port, { hostname: '*.a.test' }),
      listener('exact', port, { hostname: 'b.a.test' }),
    ]);
    const hosts = ['a.test', 'x.y.a.test', 'b.a.test:8080'];
    expect(await Promise.all(hosts.map((host) => answer(port, { host })))).toEqual(['any', 'wild', 404]);
    expect(await answer(port, { host: 'b.a.test', path: '/only' })).toBe('exact');
    expect(await answer(running.port, { host: 'b.a.test', path: '/only' })).toBe('flags');
    const call = openHttp2(`http://127.0.0.1:${port}`).session.request({
      ':method': 'POST',
      ':authority': 'b.a.test',
      'content-type': 'application/grpc',
    });
    expect((await once(call.end(), 'response'))[0]['grpc-status']).toBe('12');
  });

  it('follows a listener that moves and a route that changes its listeners', async () => {
    const [one, two] = [await freePort(), await freePort()];
    const running = await startEngine([...(await upstreams('r')), listener('l', one), routeOn(['l'], 'r')]);
    await running.applyChanges([listener('l', two)]);
    expect(await answer(two)).toBe('r');
    await expect(send(one)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await running.applyChanges([routeOn(undefined, 'r')]);
    expect([await answer(two), await answer(running.port)]).toEqual([404, 'r']);
    await running.applyChanges([routeOn(['l'], 'r')]);
    expect([await answer(two), await answer(running.port)]).toEqual(['r', 404]);
  });

  it("drains alone, and its old connections never reach the flags' routes", async () => {
    const [going, staying] = [await freePort(), await freePort()];
    const backend = await namedBackend('r');
    const gone = listener('going', going);
    const running = await startEngine([
      backend.entity,
      gone,
      listener('staying', staying),
      routeOn(['going', 'staying'], 'r'),
      routeOn(undefined, 'flags', { targets: [target('r')] }),
    ]);
    const [idle, elsewhere] = [keepAlive(), keepAlive()];
    await Promise.all([send(going, { agent: idle }), send(staying, { agent: elsewhere })]);
    backend.answer = () =>
      new Promise((resolve) => Object.assign(backend, { answer: { body: 'r' }, release: resolve }));
    const slow = send(going);
    await expect.poll(() => backend.seen.length).toBe(3);
    await running.applyChanges([removal(gone)]);
    expect(await answer(going, { agent: idle }).catch(() => 404)).toBe(404);
    await expect(send(going)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    backend.release({ body: 'late' });
    expect((await slow).body).toBe('late');
    const before = running.engine.traffic().connections;
    expect((await send(staying, { agent: elsewhere })).headers.connection).not.toBe('close');
    expect(running.engine.traffic().connections).toBeLessThanOrEqual(before);
  });

  it('is logged, counted and tried again if it cannot be bound', async () => {
    const [taken, free] = [await freePort(), await freePort()];
    const squatter = createServer().listen(taken, '127.0.0.1');
    await once(squatter, 'listening');
    const { log, engine } = await startEngine([
      ...(await upstreams('r')),
      listener('taken', taken),
      listener('free', free),
      routeOn(['taken', 'free'], 'r'),
    ]);
    expect(await answer(free)).toBe('r');
    expect(log.lines.filter(({ level }) => level === 'error')).toMatchObject([{ port: taken, listener: 'taken' }]);
    expect(series(engine, 'portico_listener_bind_failures_total')).toMatch(/[1-9]/);
    await once(squatter.close(), 'close');
    await expect.poll(() => answer(taken).catch(() => 'refused'), { timeout: 20_000 }).toBe('r');
  });

  it('follows --proxy-protocol, and shows in the access log and the metrics', async () => {
    const port = await freePort();
    const entities = [...(await upstreams('r')), listener('the-listener', port), routeOn(['the-listener'], 'r')];
    const settings = { proxyProtocol: ['http'], trustedProxies: ['127.0.0.1'], accessLog: 'json' };
    const { accessLines, engine, applyChanges } = await startEngine(entities, settings);
    const client = openTcp(port);
    client.socket.write(
      'PROXY TCP4 192.0.2.7 192.0.2.1 5 80\r\nGET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n',
    );
    await expect
      .poll(() => accessLines.map(JSON.parse))
      .toMatchObject([{ client: '192.0.2.7', listener: 'the-listener' }]);
    expect(series(engine, 'portico_listener_requests_total')).toContain('the-listener');
    await applyChanges([removal(entities[1])]);
    expect(series(engine, 'portico_listener_requests_total') ?? '').not.toContain('the-listener');
  });
});

describe("a flag's port", () => {
  it('serves Gateway routes beside the others, by host and then by path', async () => {
    const running = await startEngine([
      ...(await upstreams('ingress', 'fallback', 'catch-all', 'api', 'named', 'owned')),
      routeOn(undefined, 'ingress', { hosts: ['a.test'] }),
      routeOn(undefined, 'owned', { hosts: ['owned.test'], owns_hosts: true, ...prefix('/only') }),
      routeOn(undefined, 'fallback', prefix('/fallback')),
      listener('any', 'http'),
      listener('named', 'http', { hostname: 'named.test' }),
      routeOn(['any'], 'catch-all'),
      routeOn(['any'], 'api', { hosts: ['a.test'], ...prefix('/api') }),
      routeOn(['named'], 'named'),
    ]);
    const asked = ['a.test /', 'a.test /api', 'b.test /', 'b.test /fallback', 'named.test /fallback', 'owned.test /'];
    const answers = asked.map((one) => answer(running.port, { host: one.split(' ')[0], path: one.split(' ')[1] }));
    expect(await Promise.all(answers)).toEqual(['ingress', 'api', 'catch-all', 'fallback', 'named', 404]);
  });

  it("keeps ssl objects' certificates, and validates clients only for the listener's routes", async () => {
    const [ofSsl, ofListener, ca] = await Promise.all(
      ['ssl', 'listener', 'ca'].map((name) => makeCertificate(name, { ca: true })),
    );
    const { httpsPort } = await startEngine([
      ...(await upstreams('ingress', 'gateway')),
      entity('ssls', 's', { snis: ['a.test'], ...pem(ofSsl) }),
      routeOn(undefined, 'ingress', { hosts: ['a.test', 'plain.test'] }),
      https('l', 'https', ofListener, { client_validation: { ca: ca.cert } }),
      routeOn(['l'], 'gateway'),
    ]);
    const client = pem(await makeCertificate('client', { issuer: ca }));
    expect(await visit(httpsPort, 'a.test')).toMatchObject({ certificate: 'ssl', status: 200 });
    expect(await visit(httpsPort, 'plain.test')).toMatchObject({ status: 200 });
    expect(await visit(httpsPort, 'b.test', client)).toMatchObject({ certificate: 'listener', status: 200 });
    expect(await visit(httpsPort, 'b.test')).toMatchObject({ status: 400 });
    expect(await visit(httpsPort, 'a.test', { host: 'b.test' })).toMatchObject({ status: 421 });
  });
});

it("lets a TLS route on the flags' HTTPS port take only what it names", async () => {
  const secure = await listen(createTlsServer(pem(await makeCertificate('theirs')), (socket) => socket.end('passed')));
  const { httpsPort } = await startEngine([
    ...(await upstreams('ingress')),
    entity('upstreams', 'secure', secure.upstream),
    routeOn(undefined, 'ingress'),
    listener('l', 'https', { protocol: 'tls', passthrough: true }),
    entity('stream_routes', 'any', { listeners: ['l'], targets: [target('secure')] }),
    entity('stream_routes', 'named', { listeners: ['l'], snis: ['pass.test'], targets: [target('secure')] }),
  ]);
  expect(await openTls(httpsPort, 'pass.test').closed).toBe('passed');
  expect(await visit(httpsPort, 'a.test')).toMatchObject({ certificate: 'default', status: 200 });
});

describe('TLS', () => {
  it("serves the SNI's listener, and sends another listener's Host away", async () => {
    const port = await freePort();
    const [one, two, three] = await Promise.all(
      ['one', 'two', 'three'].map((name) => makeCertificate(name, { hosts: ['unrelated'] })),
    );
    const running = await startEngine([
      ...(await upstreams('r')),
      https('wild', port, one, { hostname: '*.a.test' }),
      https('exact', port, two, { hostname: 'b.a.test' }),
      routeOn(['wild', 'exact'], 'r'),
    ]);
    expect(await visit(port, 'x.y.a.test')).toMatchObject({ certificate: 'one', status: 200 });
    expect(await visit(port, 'b.a.test')).toMatchObject({ certificate: 'two', status: 200 });
    expect(await visit(port, 'x.a.test', { host: 'b.a.test' })).toMatchObject({ status: 421 });
    expect(await visit(port, 'other.test')).toEqual({ status: 0 });
    const { statusOf } = openHttp2(`https://127.0.0.1:${port}`, { servername: 'x.a.test' });
    expect(await Promise.all(['y.a.test', 'b.a.test', 'other.test'].map((host) => statusOf(host)))).toEqual([
      200, 421, 404,
    ]);
    expect(series(running.engine, 'portico_certificate_expiry_timestamp_seconds')).toContain('wild');
    await running.applyChanges([https('wild', port, three, { hostname: '*.a.test' })]);
    expect([(await visit(port, 'x.a.test')).certificate, await statusOf('x.a.test')]).toEqual(['three', 200]);
  });

  it.each(['ec', 'rsa'])('validates %s clients by port, also on connections older than the rule', async (type) => {
    const [strict, lenient, open] = [await freePort(), await freePort(), await freePort()];
    const [server, ca, impostor] = await Promise.all(
      ['server', 'ca', 'ca'].map((name) => makeCertificate(name, { ca: true, type })),
    );
    const [good, forged] = await Promise.all(
      [ca, impostor].map((issuer) => makeCertificate('client', { issuer }).then(pem)),
    );
    const running = await startEngine([
      ...(await upstreams('r')),
      https('strict', strict, server, { client_validation: { ca: ca.cert } }),
      https('lenient', lenient, server, { client_validation: { ca: ca.cert, insecure_fallback: true } }),
      https('open', open, server),
      routeOn(['strict', 'lenient', 'open'], 'r'),
    ]);
    const statuses = (port) =>
      Promise.all([good, forged, {}].map(async (one) => (await visit(port, 'a.test', one)).status));
    expect([await statuses(strict), await statuses(lenient)]).toEqual([
      [200, 0, 0],
      [200, 200, 200],
    ]);
    const { statusOf } = openHttp2(`https://127.0.0.1:${open}`, { servername: 'a.test' });
    expect(await statusOf('a.test')).toBe(200);
    await running.applyChanges([https('open', open, server, { client_validation: { ca: '' } })]);
    expect([await statusOf('a.test'), await statuses(open)]).toEqual([421, [0, 0, 0]]);
  });

  it('passes through, terminates and serves HTTPS on one port', async () => {
    const port = await freePort();
    const [ours, theirs] = await Promise.all([makeCertificate('ours'), makeCertificate('theirs')]);
    const secure = await listen(createTlsServer(pem(theirs), (socket) => socket.end('passed')));
    const running = await startEngine([
      ...(await upstreams('r')),
      entity('upstreams', 'secure', secure.upstream),
      entity('upstreams', 'plain', (await startGreeter('ended')).upstream),
      listener('pass', port, { protocol: 'tls', passthrough: true, hostname: '*.pass.test' }),
      listener('end', port, { protocol: 'tls', hostname: 'end.test', certificates: [pem(ours)] }),
      https('web', port, ours, { hostname: 'web.test' }),
      listener('misfit', port, { protocol: 'tcp' }, { createdAt: 1 }),
      entity('stream_routes', 'pass', { listeners: ['pass'], snis: ['a.pass.test'], targets: [target('secure')] }),
      entity('stream_routes', 'end', { listeners: ['end'], targets: [target('plain')] }),
      routeOn(['web'], 'r'),
    ]);
    expect(await openTls(port, 'a.pass.test').closed).toBe('passed');
    expect(await openTls(port, 'b.pass.test').closed).toBe('');
    expect(await finish(openTls(port, 'end.test'), '!')).toBe('ended!');
    expect(await visit(port, 'web.test')).toMatchObject({ status: 200 });
    expect(running.log.lines).toContainEqual(expect.objectContaining({ level: 'error', listener: 'misfit' }));
  });
});

describe('targets', () => {
  it('share TCP connections by weight, and only the oldest route has any', async () => {
    const port = await freePort();
    const targets = [target('a', { weight: 2 }), target('b', { weight: 0 }), { weight: 1, closed: 'no such Service' }];
    await startEngine([
      entity('upstreams', 'a', (await startGreeter('a')).upstream),
      entity('upstreams', 'b', (await startGreeter('b')).upstream),
      listener('l', port, { protocol: 'tcp' }),
      entity('stream_routes', 'old', { listeners: ['l'], targets }),
      entity('stream_routes', 'new', { listeners: ['l'], targets: [target('b')] }, { createdAt: 1 }),
    ]);
    const greetings = await Promise.all(Array.from({ length: 6 }, () => finish(openTcp(port))));
    expect(greetings.sort()).toEqual(['', '', 'a', 'a', 'a', 'a']);
  });

  it('share UDP clients, beside a TCP listener of the same number', async () => {
    const port = await freePort();
    const [a, b, ...clients] = await Promise.all(['a', 'b', '', ''].map((name) => openUdp({ name })));
    await startEngine([
      ...(await upstreams('r')),
      entity('upstreams', 'a', upstreamOf(a.port)),
      entity('upstreams', 'b', upstreamOf(b.port)),
      listener('udp', port, { protocol: 'udp' }),
      listener('http', port),
      routeOn(['http'], 'r'),
      entity('stream_routes', 's', { listeners: ['udp'], targets: [target('a'), target('b')] }),
    ]);
    const answers = [];
    for (const client of [...clients, ...clients]) answers.push(await client.ask(port, 'x'));
    expect([answers, await answer(port)]).toEqual([['a:x', 'b:x', 'a:x', 'b:x'], 'r']);
  });

  it("run their plugins after the route's, and a closed one refuses its share", async () => {
    const backend = await namedBackend('r');
    const adds = (value) => ({ 'proxy-rewrite': { headers: { add: { 'x-seen': value } } } });
    const targets = [
      target('r', { plugins: adds('target') }),
      { weight: 1, closed: 'no such Service', closed_status: 500 },
    ];
    const route = routeOn(undefined, 'r', { plugins: adds('route'), targets });
    const { port } = await startEngine([backend.entity, route], { plugins: builtInPlugins });
    expect([await answer(port), await answer(port)]).toEqual(['r', 500]);
    expect(backend.last().headers['x-seen']).toBe('route, target');
  });
});

it('ranks and matches as Gateway API does', async () => {
  const header = (name, type, value) => ({ headers: [{ name, type, value }], specificity: [0, 1, 0] });
  const exactly = (value) => ({ type: 'exact', value });
  const routes = {
    plain: prefix('/a'),
    exact: { paths: [{ type: 'exact', path: '/a' }] },
    query: { ...prefix('/a'), query: [{ name: 'Q', ...exactly('1') }], specificity: [0, 0, 1] },
    header: { ...prefix('/a'), ...header('x-v', 'regex', 'v\\d') },
    method: { ...prefix('/a'), methods: ['PUT'], specificity: [1, 0, 0] },
    regex: { paths: undefined, full_path_regex: '/a/[a-z]+\\.png' },
    service: { paths: undefined, grpc: { service: exactly('s.S') }, specificity: [3, 0, 0] },
    call: { paths: undefined, grpc: { method: exactly('LongMethod') }, specificity: [0, 10, 0] },
  };
  const { port } = await startEngine([
    ...(await upstreams(...Object.keys(routes))),
    ...Object.entries(routes).map(([id, value], createdAt) => routeOn(undefined, id, value, { createdAt })),
  ]);
  const v1 = { 'X-V': 'v1' };
  const cases = [
    [{ path: '/a', headers: v1, method: 'PUT' }, 'exact'],
    [{ path: '/a/?Q=1', headers: v1, method: 'PUT' }, 'method'],
    [{ path: '/a/?Q=1', headers: v1 }, 'header'],
    [{ path: '/a/?Q=1', headers: { 'X-V': 'v12' } }, 'query'],
    [{ path: '/a/?q=1', headers: { x_v: 'v1' } }, 'plain'],
    [{ path: '/a/b.png' }, 'regex'],
    [{ path: '/a/B.png' }, 'plain'],
    [{ path: '/a/b.pngs' }, 'plain'],
    [{ path: '/s.S/LongMethod' }, 'service'],
    [{ path: '/t.T/LongMethod' }, 'call'],
    [{ path: '/t.T/Other' }, 404],
  ];
  expect(await Promise.all(cases.map(([sent]) => answer(port, sent)))).toEqual(cases.map(([, wanted]) => wanted));
});

it('keeps global rules and consumers to their groups', async () => {
  const [one, two] = [await freePort(), await freePort()];
  const consumer = (username, listener_groups) =>
    entity('consumers', username, { username, listener_groups, plugins: { 'key-auth': { key: username } } });
  const { port } = await startEngine(
    [
      ...(await upstreams('r')),
      listener('one', one, { group: 'one' }),
      listener('two', two, { group: 'two' }),
      routeOn(['one', 'two'], 'r'),
      routeOn(undefined, 'flags', { targets: [target('r')] }),
      entity('global_rules', 'g', { listener_groups: ['one', ''], plugins: { 'key-auth': {} } }),
      consumer('local', ['one']),
      consumer('everywhere'),
    ],
    { plugins: builtInPlugins },
  );
  const on = (where) =>
    Promise.all(['nobody', 'local', 'everywhere'].map((apikey) => answer(where, { headers: { apikey } })));
  expect([await on(one), await on(two), await on(port)]).toEqual([
    [401, 'r', 'r'],
    ['r', 'r', 'r'],
    [401, 401, 'r'],
  ]);
});

it('is explained by the port and the host of the URL, live and offline', async () => {
  const entities = [
    ...(await upstreams('web', 'flags')),
    listener('web', await freePort(), { hostname: 'a.test' }),
    listener('admin', await freePort(), { external_port: 8080 }),
    routeOn(['web'], 'web', { filters: [{ type: 'request_headers' }] }),
    routeOn(['admin'], 'admin', { targets: [{ weight: 1, closed: 'no such Service', closed_status: 500 }] }),
    routeOn(undefined, 'flags'),
  ];
  const { engine, catalog, log } = await startEngine(entities);
  const offline = (asked) => traceOffline({ entities, catalog, trustedProxies: [], log }, asked);
  for (const trace of [(asked) => engine.explain(asked), offline]) {
    const of = (url) => trace({ question: readQuestion({ url }), withheld: [] });
    expect(await of('a.test')).toMatchObject({ listener: { id: 'web' }, plugins: [{ name: 'gateway-filters' }] });
    expect(await of('a.test:8080')).toMatchObject({ listener: { id: 'admin' }, backends: [{ status: 500 }] });
    expect(await of('b.test')).toMatchObject({ listener: undefined, route: { id: 'flags' } });
  }
});
