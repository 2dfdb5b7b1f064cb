import { expect, test } from 'vitest';
import { dubboFrame } from '../../../src/base/dubbo-frame.ts';
import { runPortico, startPortico } from '../../support/portico.ts';
import { finish, openTcp, startGreeter } from '../../support/streams.ts';

test('relays Dubbo frames, closes on other bytes, and gives a subordinate route nothing', async () => {
  const [echo, other] = [await startGreeter(''), await startGreeter('wrong')];
  const { ports } = await startPortico({
    args: ['--tcp', '127.0.0.1:0'],
    documents: {
      stream_routes: [
        { id: 'a', protocol: { name: 'dubbo', superior_id: 'z' }, upstream: other.upstream },
        { id: 'b', protocol: { name: 'dubbo', superior_id: 'z', nonsense: 1 }, upstream: other.upstream },
        { id: 'z', protocol: { name: 'dubbo' }, upstream: echo.upstream },
      ],
    },
  });
  const frame = dubboFrame(0xc2, 0, 1n, Buffer.alloc(1_000_000, 'x'));
  expect((await finish(openTcp(ports.tcp), frame)) === frame.toString('latin1')).toBe(true);
  const stranger = openTcp(ports.tcp);
  stranger.socket.write('GET / HTTP/1.1\r\n\r\n');
  expect(await stranger.closed).toBe('');
});

test('names what is wrong with a protocol', async () => {
  const syslog = { name: 'syslog', conf: { host: '127.0.0.1', port: 514 } };
  const cases = [
    [{ name: 'pingpong' }, 'protocol.name'],
    [{ name: 'dubbo' }, 'protocol.name'],
    [{ name: 'redis', conf: { faults: [{ commands: ['get'] }] } }, 'protocol.conf.faults[0].delay'],
    [{ name: 'redis', superior_id: 'r3' }, 'protocol.superior_id'],
    [{ name: 'redis', superior_id: 'r1' }, 'protocol.superior_id'],
    [{ name: 'redis', logger: [{ ...syslog, conf: { host: 'h' } }] }, 'protocol.logger[0].conf.port'],
    [{ name: 'redis', logger: [{ ...syslog, filter: [['rpc_time', '?', 1]] }] }, 'protocol.logger[0].filter[0]'],
    [{ name: 'redis' }, 'protocol', { sni: 'a.test', tls_passthrough: true }],
    [{ name: 'redis', logger: [{ name: 'ip-restriction', conf: { whitelist: ['::1'] } }] }, 'protocol.logger[0].name'],
  ];
  const stream_routes = cases.map(([protocol, , more], at) => ({
    id: `r${at}`,
    server_port: 7000 + at,
    protocol,
    ...more,
  }));
  const input = JSON.stringify({ stream_routes });
  const { stdout } = await runPortico(['check', '--json', '--xrpc-protocol', 'redis', '-'], { input });
  const found = JSON.parse(stdout).problems.map(({ object, severity, field }) => `${object.name} ${severity} ${field}`);
  expect(found.sort()).toEqual(cases.map(([, field], at) => `r${at} error ${field}`));
});
