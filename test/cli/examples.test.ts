import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { send } from '../support/client.ts';

it('serves the examples, answers the printed curl lines and stops on Ctrl-C', async () => {
  const free = ['http', 'https', 'status'].flatMap((flag) => [`--${flag}`, '127.0.0.1:0']);
  const demo = spawn(process.execPath, ['examples/start.js', ...free, '--control', 'off']);
  const closed = once(demo, 'close');
  onTestFinished(() => demo.kill() && closed);
  let printed = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (printed += chunk));
  await expect.poll(() => printed, { timeout: 50_000 }).toContain('/metrics\n');

  const statuses = [];
  let askModel;
  for (const [line, address] of printed.matchAll(/curl (?:-k )?(\S+).*/g)) {
    const { protocol, port, pathname } = new URL(address);
    const given = [...line.matchAll(/-H '(.+?): (.+?)'/g)].map(([, name, value]) => [name.toLowerCase(), value]);
    const tls = protocol === 'https:' ? {} : undefined;
    const body = /--json '(.*)'/.exec(line)?.[1];
    const sent = { method: body ? 'POST' : 'GET', path: pathname, headers: Object.fromEntries(given), body, tls };
    if (body) askModel = () => send(Number(port), sent);
    statuses.push((await send(Number(port), sent)).status);
  }
  expect(statuses).toEqual([200, 401, 200, 200, 200, 200, 200]);
  const replies = [await askModel(), await askModel(), await askModel(), await askModel()];
  expect(replies[0].body).toContain('"model":"parrot"');
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 429]);
  expect(printed).not.toMatch(/"level":"(warn|error)"(?!.*so another is tried)/);
  demo.kill('SIGINT');
  expect(await closed).toEqual([0, null]);
});
