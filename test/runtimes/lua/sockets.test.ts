import { createServer } from 'node:tls';
import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { DEAD_PORT, listen, startTcpServer } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { openUdp } from '../../support/streams.ts';
import { steppingClock } from '../clocks.ts';
import { startOperatorRoutes, startRoutes } from './support.ts';

// Time limits then count work, whatever the machine.
beforeEach(() => void steppingClock(0.02));

const lua = String.raw;
const startEcho = () => startTcpServer((socket) => socket.pipe(socket));
const connect = ({ port }) => `local s = ngx.socket.tcp() assert(s:connect("127.0.0.1", ${port}))`;

describe('cosockets', () => {
  it('read by line, count and mark, survive a timeout, and report failures', async () => {
    const echo = await startEcho();
    const brief = await startTcpServer((socket) => socket.end('abc'));
    const udp = await openUdp({ name: 'u' });
    const { output } = await startOperatorRoutes({
      patterns: lua`${connect(echo)} s:send({ "one\r\n", { "12", 3 }, "a--b" })
        ngx.print(s:receive(), s:receive(3), s:receiveuntil("--")(), s:receiveany(9))
        s:settimeout(1) ngx.print(select(2, s:receive())) s:settimeout(0) s:send("x") ngx.print(s:receive(1))`,
      all: `${connect(brief)} ngx.print(s:receive("*a")) ${connect(brief)} ngx.print(s:receive(4))`,
      refused: `ngx.print(ngx.socket.connect("127.0.0.1", ${DEAD_PORT}))`,
      udp: `local s = ngx.socket.udp() s:setpeername("127.0.0.1", ${udp.port}) s:send("hi") ngx.print(s:receive())`,
    });
    expect(await output('patterns')).toBe('one123abtimeoutx');
    expect(await output('all')).toBe('abcnilclosedabc');
    expect(await output('refused')).toBe('nilconnection refused');
    expect(await output('udp')).toBe('u:hi');
  });

  it('find a mark wherever the pieces break', async () => {
    let pieces = [];
    const server = await startTcpServer(async (socket) => {
      for (const piece of pieces)
        await new Promise((sent) => socket.setNoDelay().write(piece, () => setTimeout(sent, 1)));
      socket.end();
    });
    const { output } = await startOperatorRoutes({
      r: `${connect(server)} local read = s:receiveuntil("aab")
        repeat local part, _, rest = read() ngx.print(part and part .. "|" or rest) until not part`,
    });
    await fc.assert(
      fc.asyncProperty(fc.array(fc.stringMatching(/^[ab]{1,4}$/), { maxLength: 6 }), async (given) => {
        pieces = given;
        expect(await output('r')).toBe(given.join('').replaceAll('aab', '|'));
      }),
      { seed: 19, numRuns: 25 },
    );
  });

  it('are pooled until the peer closes, are closed with their request, and have bounds', async () => {
    const [pooled, dropped] = [await startEcho(), await startEcho()];
    const flood = await startTcpServer((socket) => socket.write(Buffer.alloc(17 * 1024 * 1024, 'x')));
    const udp = await openUdp();
    const { output } = await startOperatorRoutes({
      keep: `${connect(pooled)} s:send("x") s:receive(1) ngx.print(s:getreusedtimes()) assert(s:setkeepalive())`,
      drop: `${connect(dropped)} s:send("x") ngx.print(s:receive(1))`,
      flood: `${connect(flood)} ngx.print((select(2, s:receive())))`,
      many: `for n = 1, 999 do local ok, cause = ngx.socket.udp():setpeername("127.0.0.1", ${udp.port})
        if not ok then return 200, n .. cause end end`,
    });
    expect([await output('keep'), await output('keep')]).toEqual(['0', '1']);
    const [kept] = pooled.sockets;
    kept.end();
    await expect.poll(() => kept.closed).toBe(true);
    expect(await output('keep')).toBe('0');
    await output('drop');
    await expect.poll(() => [...dropped.sockets].map(({ closed }) => closed)).toEqual([true]);
    expect(await output('flood')).toBe('one read may give 16777216 bytes');
    expect(await output('many')).toBe('257a request or timer may have 256 sockets open');
  });

  it('speak TLS, and verify when asked to, on a kept connection too', async () => {
    const { cert, key } = await makeCertificate('a.test', { hosts: ['a.test'] });
    const server = await listen(
      createServer({ cert, key }, (socket) => socket.on('error', () => {}).write(socket.servername)),
    );
    const { output } = await startOperatorRoutes({
      lax: `${connect(server)} assert(s:sslhandshake(nil, "a.test")) ngx.print(s:receive(6)) s:setkeepalive()`,
      strict: `${connect(server)} ngx.print(s:getreusedtimes(), s:sslhandshake(nil, "a.test", true))`,
    });
    expect(await output('strict')).toMatch(/^0nil.*self.signed/i);
    expect(await output('lax')).toBe('a.test');
    expect(await output('strict')).toMatch(/^1nil.*self.signed/i);
  });

  it('and threads are out of reach of inline code that gets past the check', async () => {
    const gateway = await startRoutes({
      r: `for _, name in ipairs({ "socket", "thread" }) do ngx.say(pcall(ngx[name].tcp or ngx[name].spawn, print)) end
        ngx.say(pcall(require, "portico.sockets"))`,
    });
    expect((await gateway.send('/r')).body.match(/^false.*not supported$/gm)).toHaveLength(3);
  });
});

describe('ngx.thread', () => {
  it('runs threads side by side, and waits for, kills and bounds them', async () => {
    const echo = await startEcho();
    const { output } = await startOperatorRoutes({
      together: `${connect(echo)}
        local reader = ngx.thread.spawn(function(n) ngx.print("a") return s:receive(n) end, 2) ngx.print("b")
        ngx.thread.spawn(function() ngx.sleep(0) s:send("cd") end)
        local ok, text = ngx.thread.wait(reader) ngx.print(ok, text)`,
      first: `local slow, quick = ngx.thread.spawn(ngx.sleep, 600), ngx.thread.spawn(function() ngx.sleep(0) return "q" end)
        ngx.print(ngx.thread.wait(slow, quick)) ngx.print(ngx.thread.kill(slow), ngx.thread.wait(slow))`,
      nested: `ngx.thread.spawn(function()
          ngx.print(ngx.thread.wait(ngx.thread.spawn(function() coroutine.yield() error("e", 0) end)))
          ngx.sleep(0) ngx.print("late") end)`,
      exits: 'ngx.thread.spawn(function() ngx.sleep(0) ngx.print("out") ngx.exit(200) end) ngx.sleep(600)',
      many: 'for n = 1, 999 do if not pcall(ngx.thread.spawn, ngx.sleep, 600) then return 200, tostring(n) end end',
    });
    expect(await output('together')).toBe('abtruecd');
    expect(await output('first')).toBe('trueq1nilalready waited or killed');
    expect(await output('nested')).toBe('falseelate');
    expect(await output('exits')).toBe('out');
    expect(await output('many')).toBe('257');
  });
});
