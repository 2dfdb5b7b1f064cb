// Needs h2spec (built by run.sh), Go, and Debian's chromium, curl and nghttp2-client.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { startServer } from '../support/backend.ts';
import { entity, startEngine } from '../support/engine.ts';
import { launchBrowser } from './support/browser.ts';

const LARGE = Buffer.alloc(3_000_000, 'abcdefg');

async function run(program, flags, input = undefined) {
  const running = promisify(execFile)(program, flags, { encoding: 'latin1', maxBuffer: 1 << 26 });
  running.child.stdin.on('error', () => {}).end(input);
  // h2spec ends with 1 if a case fails, and its output says which.
  return (await running.catch((error) => (error.stdout ? error : Promise.reject(error)))).stdout;
}

function answer(request, response) {
  if (request.url === '/echo') {
    request.pipe(response, { end: false });
    request.on('end', () => response.addTrailers(request.trailers) ?? response.end());
  } else if (request.url === '/large') {
    response.end(LARGE);
  } else {
    request.resume().on('end', () => response.setHeader('content-type', 'text/html').end('<title>a page</title>'));
  }
}

async function start() {
  const backend = await startServer(answer);
  new WebSocketServer({ server: backend.server }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(`${data}!`)),
  );
  const route = entity('routes', 'r', { uri: '/*', enable_websocket: true, upstream: backend.upstream });
  const gateway = await startEngine([route], { accessLog: 'json' });
  return { ...gateway, url: `https://127.0.0.1:${gateway.httpsPort}` };
}

test('h2spec passes over TLS', async () => {
  const output = await run('h2spec', ['-tk', '-h', '127.0.0.1', '-p', `${(await start()).httpsPort}`, '-o', '20']);
  expect(output).toContain('145 tests, 145 passed');
});

test('h2spec passes without TLS, but for a wrong preface, which is answered as HTTP/1.1', async () => {
  const output = await run('h2spec', ['-h', '127.0.0.1', '-p', `${(await start()).port}`, '-o', '20']);
  expect(output).toContain('145 tests, 144 passed, 0 skipped, 1 failed');
  expect(output).toMatch(/Failures:.*Sends invalid connection preface/s);
});

test('curl uploads after 100 Continue, and downloads', async () => {
  const { url } = await start();
  const flags = ['-q', '-sSk', '--noproxy', '*', '--http2', '-w', '%{http_version}', '-H', 'Expect: 100-continue'];
  expect((await run('curl', [...flags, '--data-binary', '@-', `${url}/echo`], LARGE)) === `${LARGE}2`).toBe(true);
});

test('nghttp downloads through small windows, with padding, CONTINUATION and no table', async () => {
  const flags = ['-w', '12', '-W', '13', '-b', '50', '--continuation', '-c', '0', `${(await start()).url}/large`];
  expect((await run('nghttp', flags)) === `${LARGE}`).toBe(true);
});

test('h2load fills every stream', async () => {
  expect(await run('h2load', ['-n', '2000', '-c', '2', '-m', '100', (await start()).url])).toContain('2000 2xx');
});

test("Go's net/http uploads and downloads at once, with trailers both ways", async () => {
  const output = await run('go', ['run', 'test/services/go-client/main.go', `${(await start()).url}/echo`]);
  expect(output).toBe('HTTP/2.0 200 true 7 <nil>\n'.repeat(30));
}, 300_000);

test('Chromium loads a page and opens a WebSocket, both over HTTP/2', async () => {
  const { url, accessLines } = await start();
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  await page.goto(url);
  expect(await page.title()).toBe('a page');
  const talk = () =>
    new Promise((resolve) => {
      const socket = new WebSocket(`wss://${location.host}/socket`);
      let heard: string;
      socket.onopen = () => socket.send('hi');
      socket.onmessage = ({ data }) => {
        heard = data;
        socket.close(1000);
      };
      socket.onclose = ({ wasClean }) => resolve([heard, wasClean]);
    });
  expect(await page.evaluate(talk)).toEqual(['hi!', true]);
  await expect.poll(() => accessLines.find((line) => line.includes('/socket'))).toContain('HTTP/2');
});
