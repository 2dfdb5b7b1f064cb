import { createHmac } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { runningRealm } from '../../../src/runtimes/lua/realm.ts';
import { startBackend } from '../../support/backend.ts';
import { connectRaw, sendRaw } from '../../support/client.ts';
import { startGateway } from '../../support/gateway.ts';
import { steppingClock } from '../clocks.ts';
import { post, pre, startRoutes } from './support.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

const get = (path) => `GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`;
const untilOpened = 'while not ngx.shared.gate:get("open") do ngx.sleep(0.005) end';
const open = 'ngx.shared.gate:set("open", true) ngx.print(ngx.shared.gate:get("seen") or "")';

describe('a reply from Lua', () => {
  it('is shared by the functions of a request, and keeps it from the backend', async () => {
    const gateway = await startRoutes({
      both: { ...pre('ngx.status = 202 ngx.say("a")', 'rewrite'), ...post('ngx.say("b")') },
      exits: { ...pre('ngx.say("a") ngx.exit(200)'), ...post('ngx.say("b")') },
      refused: { ...pre('ngx.say("a")', 'rewrite'), 'key-auth': {} },
    });
    expect(await gateway.send('/both')).toMatchObject({ status: 202, body: 'a\nb\n' });
    expect((await gateway.send('/exits')).body).toBe('a\n');
    expect(await gateway.send('/refused')).toMatchObject({ status: 200, body: 'a\n' });
    expect(gateway.backend.seen).toEqual([]);
  });

  it('leaves at a flush, while the code still runs', async () => {
    const gateway = await startRoutes({ r: `ngx.print("first") ngx.flush() ${untilOpened} ngx.print("second")`, open });
    const client = connectRaw(gateway.port);
    client.write(get('/r'));
    await expect.poll(client.text).toContain('first');
    await gateway.send('/open');
    expect(await client.closed).toMatch(/second\r\n0\r\n\r\n$/);
  });

  it('ends at eof, and the code goes on with its ctx', async () => {
    const r = `ngx.ctx.note = "kept" ngx.print("done") ngx.eof() ${untilOpened} ngx.shared.gate:set("seen", ngx.ctx.note)`;
    const gateway = await startRoutes({ r, open });
    expect((await gateway.send('/r')).body).toBe('done');
    await expect.poll(async () => (await gateway.send('/open')).body).toBe('kept');
  });

  it('is cut short by an error after a flush, and ends its code when the client leaves', async () => {
    const gateway = await startRoutes({
      fails: 'ngx.print("a") ngx.flush() ngx.sleep(0.001) error("late", 0)',
      endless: 'while true do ngx.print("a") ngx.flush() ngx.sleep(0.02) end',
    });
    expect(await sendRaw(gateway.port, get('/fails'))).not.toMatch(/0\r\n\r\n$/);
    expect(gateway.errors()).toContain('late');
    const client = connectRaw(gateway.port);
    client.write(get('/endless'));
    await expect.poll(client.text).toContain('200 OK');
    const { vm } = runningRealm({ name: '', isOperator: false });
    expect(vm.isBusy).toBe(true);
    client.socket.resetAndDestroy();
    await expect.poll(() => vm.isBusy).toBe(false);
    expect(gateway.errors().join()).not.toContain('ran for more');
  });

  it('is no reply at all with 444', async () => {
    const gateway = await startRoutes({
      a: 'ngx.exit(444)',
      b: 'return 444',
      c: pre('ngx.exit(444)', 'header_filter'),
    });
    for (const path of ['/a', '/b', '/c']) expect(await sendRaw(gateway.port, get(path))).toBe('');
  });
});

describe('ctx', () => {
  it('shows itself as JSON, has the claims of jwt-auth, and keeps the path that ngx.var.uri loses', async () => {
    const show = 'ctx.mine = 1 ngx.header.uri = ngx.var.uri ngx.print(core.json.encode(ctx, true))';
    const gateway = await startRoutes(
      { r: { 'jwt-auth': { store_in_ctx: true }, 'proxy-rewrite': { uri: '/b c' }, ...post(show) } },
      { consumers: [{ username: 'ann', plugins: { 'jwt-auth': { key: 'k', secret: 'hidden-secret' } } }] },
    );
    const text = [{ alg: 'HS256' }, { key: 'k' }].map((part) =>
      Buffer.from(JSON.stringify(part)).toString('base64url'),
    );
    const signature = createHmac('sha256', 'hidden-secret').update(text.join('.')).digest('base64url');
    const answer = await gateway.send({ path: '/r', headers: { authorization: [...text, signature].join('.') } });
    expect(answer.json).toMatchObject({
      mine: 1,
      route_id: 'r',
      consumer_name: 'ann',
      jwt_auth_payload: { key: 'k' },
      var: { uri: '/r' },
    });
    expect(answer.body).not.toContain('hidden-secret');
    expect(answer.headers.uri).toBe('/b c');
  });
});

describe("a route's script", () => {
  it('runs its phases in the sandbox, after the guards of its service, and closes the route if it is bad', async () => {
    const backend = await startBackend();
    const script = `return {
      access = function(ctx) if ctx.var.arg_deny then ngx.exit(403) end ctx.seen = tostring(io) end,
      header_filter = function(ctx) ngx.header.seen = ctx.seen end,
      body_filter = function() ngx.arg[1] = ngx.arg[1]:upper() end }`;
    const route = (id, more) => ({ id, uri: `/${id}`, upstream: backend.upstream, script, ...more });
    const gateway = await startGateway({
      services: [{ id: 's', plugins: { 'key-auth': {} } }],
      routes: [
        route('a'),
        route('guarded', { service_id: 's' }),
        route('bad', { script: 'return require("resty.redis")' }),
      ],
    });
    expect(await gateway.send('/a')).toMatchObject({ body: 'HELLO', headers: { seen: 'nil' } });
    expect((await gateway.send('/a?deny=1')).status).toBe(403);
    expect((await gateway.send('/guarded')).status).toBe(401);
    expect((await gateway.send('/bad')).status).toBe(503);
    expect(gateway.problems()).toMatchObject([
      { field: 'script', cause: 'the module resty.redis is not supported here' },
    ]);
  });
});
