// Needs Go and Debian's curl.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { upstreamOf } from '../support/backend.ts';
import { entity, startEngine } from '../support/engine.ts';
import { runClient } from './support/client.ts';
import { startProgram } from './support/program.ts';

const LARGE = 5_000_000;

let backend;
let folder;
beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'portico-go-'));
  const cwd = join(import.meta.dirname, 'go-http');
  await promisify(execFile)('go', ['build', '-buildvcs=false', '-o', `${folder}/`], { cwd });
  process.env.PATH += `:${folder}`;
  backend = await startProgram('go-http', ({ port }) => ['serve', `127.0.0.1:${port}`]);
  return async () => {
    await backend.stop();
    rmSync(folder, { recursive: true });
  };
}, 600_000);

const start = () =>
  startEngine([entity('routes', 'r', { uris: ['/', '/private'], upstream: upstreamOf(backend.port) })]);

describe("Go's client, to Go's server", () => {
  const send = async (path, size, framing) => {
    const url = `http://127.0.0.1:${(await start()).port}${path}`;
    return JSON.parse((await runClient('go-http', ['send', url, String(size), framing])).stdout);
  };

  test.each([
    [10, 'length', ''],
    [LARGE, 'length', ''],
    [10, 'chunked', 'abc'],
    [LARGE, 'chunked', 'abc'],
  ])('%i bytes with framing by %s arrive, with interim replies and trailers', async (size, framing, sum) => {
    const seen = `PUT ${size} [${sum}]`;
    expect(await send('/', size, framing)).toEqual({
      status: 200,
      interim: [100, 103],
      uploaded: true,
      echoed: true,
      seen,
    });
  });

  test('an upload that the gateway refuses is never sent', async () => {
    expect(await send('/none', LARGE, 'length')).toMatchObject({ status: 404, interim: [], uploaded: false });
  });
});

describe.each(['http', 'https'])("curl over %s, to Go's server", (scheme) => {
  const curl = async (paths, args, input = '') => {
    const { port, httpsPort } = await start();
    const urls = paths.map((path) => `${scheme}://127.0.0.1:${scheme === 'http' ? port : httpsPort}${path}`);
    const options = ['-sk', '--noproxy', '*', '--http1.1', '-w', '|%{http_code} %{num_connects}|'];
    return runClient('curl', [...options, ...args, ...urls], { input });
  };
  const upload = 'x'.repeat(LARGE);

  test.each([
    ['a length', ['--data-binary', '@-']],
    ['chunks', ['--data-binary', '@-', '-H', 'Transfer-Encoding: chunked']],
  ])('two uploads with %s share a connection', async (_, args) => {
    const { stdout, code } = await curl(['/', '/'], args, upload);
    expect([code, stdout.replaceAll(upload, 'echo')]).toEqual([0, 'echo|200 1|echo|200 0|']);
  });

  test("an upload gets the backend's early 401", async () => {
    const { stdout } = await curl(['/private'], ['--data-binary', '@-', '-H', 'Expect:'], upload);
    expect(stdout).toBe('sign in first\n|401 1|');
  });

  test('LIST with raw UTF-8 in its query gets the trailers', async () => {
    const { stdout } = await curl(['/'], ['-X', 'LIST', '--request-target', '/?q=café', '-D', '-']);
    expect(stdout).toMatch(/\r\n\r\nSeen: LIST 0 \[\]\r\n\|200 1\|$/);
  });

  test('HTTP/1.0 with no Host gets a reply that ends with the connection', async () => {
    const args = ['--http1.0', '--no-alpn', '-H', 'Host:', '-d', 'text'];
    expect(await curl(['/', '/'], args)).toEqual({ code: 0, stdout: 'text|200 1|text|200 1|' });
  });
});
