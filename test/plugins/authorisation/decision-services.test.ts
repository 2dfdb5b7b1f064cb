// The service here is a stand-in, for recording calls and injecting faults. test/services has the real OPA.
import { describe, expect, test } from 'vitest';
import { DEAD_PORT, startBackend, startServer } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf } from '../identity/support.ts';

const DEAD = `http://127.0.0.1:${DEAD_PORT}`;
const forged = { headers: { 'x-account': 'forged', x_account: 'forged' } };

describe('forward-auth', () => {
  const start = async (config, answer = {}) => {
    const service = await startBackend(answer);
    return {
      service,
      ...(await startRoute({
        'forward-auth': { uri: service.url, timeout: 60000, upstream_headers: ['X-Account'], ...config },
      })),
    };
  };

  test.each([
    ['leaves it out', {}],
    ['is down', { uri: DEAD, allow_degradation: true }],
  ])("drops the client's copy of a supplied header when the service %s", async (_, config) => {
    const { send, backend } = await start(config);
    expect((await send(forged)).status).toBe(200);
    expect(backend.last().rawHeaders).not.toContain('forged');
  });

  test('posts the body, with headers made from variables that the client cannot replace', async () => {
    const extra_headers = { 'X-Tenant': '$post_arg.tenant', 'X-Note': '$arg_note' };
    const config = {
      request_method: 'POST',
      max_req_body_size: 100,
      extra_headers,
      request_headers: ['x-tenant', 'x-forwarded-uri'],
    };
    const { send, service, backend } = await start(config);
    const headers = { 'content-type': 'application/json', 'x-tenant': 'forged', 'x-forwarded-uri': '/forged' };
    const body = '{"tenant":"north"}';
    await send({ method: 'PUT', path: '/?note=a%0D%0Ab', headers, body });
    expect(service.last()).toMatchObject({
      method: 'POST',
      body,
      headers: { 'x-tenant': 'north', 'x-note': 'a%0D%0Ab', 'x-forwarded-uri': '/?note=a%0D%0Ab' },
    });
    expect(backend.last().body).toBe(body);
    expect((await send({ method: 'PUT', body: 'x'.repeat(101) })).status).toBe(413);
  });

  test('passes a redirect on, with every value of a header, and does not degrade on a refusal', async () => {
    const headers = { location: '/gate', 'set-cookie': ['a=1', 'b=2'] };
    const { send, service } = await start(
      { client_headers: ['Location', 'Set-Cookie'], allow_degradation: true },
      { status: 302, headers },
    );
    expect(await send()).toMatchObject({ status: 302, headers });
    service.answer = { status: 500 };
    expect((await send()).status).toBe(500);
  });

  test('answers status_on_error when the service is silent', async () => {
    const silent = await startServer(() => {});
    const { send } = await start({ uri: silent.url, timeout: 20, status_on_error: 502 });
    expect((await send()).status).toBe(502);
  });

  test('names a bad header', () => {
    expect(problemsOf('forward-auth', { uri: DEAD, upstream_headers: ['a b'] })).toEqual([
      'error upstream_headers: "a b" is not a valid header name',
    ]);
  });
});

describe('opa', () => {
  test('refuses on anything but a clear yes', async () => {
    const service = await startBackend();
    const { send, backend } = await startRoute({ opa: { host: service.url, policy: 'p', timeout: 60000 } });
    const cases = [
      ['not json', 503],
      ['{}', 503],
      ['{"result":true}', 503],
      ['{"result":{"allow":"false"}}', 403],
      ['{"result":{"status_code":7,"headers":{"a b":1,"x":null}}}', 403],
    ];
    for (const [body, status] of cases) {
      service.answer = { body };
      expect((await send()).status).toBe(status);
    }
    expect(backend.seen).toEqual([]);
    expect((await (await startRoute({ opa: { host: DEAD, policy: 'p' } })).send()).status).toBe(403);
  });

  test("passes on only the listed headers, and never the client's copy", async () => {
    const service = await startBackend({ body: '{"result":{"allow":true,"headers":{"x-level":3,"x-other":"no"}}}' });
    const config = { host: service.url, policy: 'p', timeout: 60000, send_headers_upstream: ['X-Account', 'X-Level'] };
    const { send, backend } = await startRoute({ opa: config });
    await send(forged);
    expect(backend.last().headers['x-level']).toBe('3');
    expect(backend.last().rawHeaders.filter((one) => one === 'forged' || one === 'no')).toEqual([]);
    expect(Object.keys(JSON.parse(service.last().body).input)).toEqual(['type', 'request', 'var']);
  });
});
