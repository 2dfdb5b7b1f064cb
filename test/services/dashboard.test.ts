// The built dashboard in Chromium, against a real `portico serve`. SCREENSHOTS=FOLDER keeps a picture of each page.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { startServer } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { send } from '../support/client.ts';
import { startPortico } from '../support/portico.ts';
import { faintTexts, launchBrowser, REBOUND_HOST } from './support/browser.ts';
import { estate, MARKUP, TENANTS } from './support/estate.ts';

vi.setConfig({ testTimeout: 180_000, hookTimeout: 240_000 });

const KEY = 'an-admin-key-for-tests';
const backend = createServer((_request, response) => setTimeout(() => response.end('hello'), 5 + Math.random() * 30));
const stateDir = mkdtempSync(join(tmpdir(), 'portico-'));
const complaints = [];
let portico, browser, page, home, load;

const admin = (method, path, value) =>
  send(portico.ports.control, {
    method,
    host: 'localhost',
    path: `/apisix/admin/${path}`,
    headers: { 'x-api-key': KEY },
    body: JSON.stringify(value),
  });
const press = (name, within = page) => within.getByRole('button', { name, exact: true }).click();
const shows = (text, within = page) => within.getByText(text).first().waitFor();
const rows = () => page.locator('.rows [role=row]');
const dialog = () => page.getByRole('dialog');
const details = () => page.getByRole('complementary');

async function visit(title) {
  await page.getByRole('navigation').getByRole('link', { name: title }).click();
  await page.getByRole('heading', { level: 1, name: title }).waitFor();
}

async function inspect(name) {
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    expect(await page.evaluate(faintTexts), `${name} in ${colorScheme}`).toEqual([]);
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`) });
  }
  expect(await page.content()).not.toMatch(/hunter2|PRIVATE KEY/);
}

async function save() {
  await dialog().getByText('Valid', { exact: true }).waitFor();
  await press('Save');
  await dialog().waitFor({ state: 'detached' });
}

beforeAll(async () => {
  await once(backend.listen(0, '127.0.0.1'), 'listening');
  const args = [
    '--control',
    '127.0.0.1:0',
    '--admin',
    'off',
    '--admin-key',
    KEY,
    '--state-dir',
    stateDir,
    '--access-log',
    'off',
  ];
  const documents = await estate(backend.address().port);
  [portico, browser] = await Promise.all([startPortico({ documents, args, stopWithTest: false }), launchBrowser()]);
  home = `http://127.0.0.1:${portico.ports.control}/`;
  page = await browser.newPage({ viewport: { width: 1360, height: 800 } });
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('dialog', (alert) => complaints.push(alert.message()));
  page.on('request', (request) => request.url().startsWith(home) || complaints.push(request.url()));
  page.on('console', (entry) => /Content Security|Trusted/.test(entry.text()) && complaints.push(entry.text()));
  await page.goto(home);
  let sent = 0;
  load = setInterval(() => {
    const path = ++sent % 23 === 0 ? '/pay' : sent % 9 === 0 ? '/api/orders/1' : '/';
    portico.send({ host: 'shop.example.com', path }).catch(() => {});
  }, 100);
});

afterEach(() => expect(complaints.splice(0)).toEqual([]));

afterAll(async () => {
  clearInterval(load);
  await Promise.all([browser?.close(), portico?.stop('SIGKILL')]);
  backend.close();
  rmSync(stateDir, { recursive: true, force: true });
});

it('searches thousands of routes by keyboard, drawing only those in view', async () => {
  await visit('Routes');
  await shows('shop_checkout_pay');
  expect(Number(await page.getByRole('grid').getAttribute('aria-rowcount'))).toBeGreaterThan(TENANTS);
  expect(await rows().count()).toBeLessThan(40);
  expect(await rows().first().textContent()).toMatch(/checkout_pay.*Closed, 503.*ip-restrition/);
  await inspect('routes');

  await page.getByRole('grid').press('End');
  await shows(MARKUP, rows());
  expect(await rows().count()).toBeLessThan(40);
  expect(await page.locator('main img').count()).toBe(0);

  await page.keyboard.press('/');
  await page.keyboard.insertText('T4321.example');
  await expect.poll(() => rows().allTextContents()).toEqual([expect.stringContaining('tenant-4321')]);
  await page.getByRole('searchbox').fill('shop');
  for (const key of ['ArrowDown', 'ArrowDown', 'ArrowUp', 'Enter']) await page.keyboard.press(key);
  await shows(/objects\.yaml:\d+/, details());
  await shows('ip-restrition', details());
  await inspect('route');
  await page.keyboard.press('Escape');
  await details().waitFor({ state: 'hidden' });
  expect(await page.evaluate(() => document.activeElement.role)).toBe('grid');
});

it('shows node health, consumers, expiry and problems', async () => {
  await visit('Upstreams');
  await page.getByText('1 of 2 healthy').click();
  await details()
    .getByRole('listitem')
    .filter({ hasText: 'Unhealthy' })
    .getByText('127.0.0.1:1', { exact: true })
    .waitFor();
  await inspect('upstreams');
  await visit('Consumers');
  await rows().getByText('key-auth').click();
  await shows('[redacted]', details());
  await visit('Certificates');
  expect(await rows().first().textContent()).toMatch(/shop\.example\.com.*Example CA12 days/);
  await inspect('certificates');
  await visit('Problems');
  expect(await rows().allTextContents()).toEqual([
    expect.stringMatching(/checkout.*Rejected/),
    expect.stringMatching(/reviews.*Unresolved/),
  ]);
});

it('explains a request', async () => {
  await visit('Explain');
  await page.getByLabel('URL').fill('ftp://shop.example.com');
  await press('Explain');
  await shows('the scheme must be http or https');
  await page.getByLabel('URL').fill('https://shop.example.com/api/orders/7');
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'ApisixRoute/shop/api/orders' }).waitFor();
  await shows('method is one of DELETE');
  const plugins = await page.getByRole('region', { name: 'Plugins' }).locator('.strong').allTextContents();
  expect(plugins).toEqual(['cors', 'key-auth', 'limit-count']);
  await inspect('explain');
});

it('creates, edits, disables and deletes a route with the admin key', async () => {
  const served = async () => (await portico.send('/made')).body;
  const route = (body) =>
    JSON.stringify({ uri: '/made', plugins: { 'fault-injection': { abort: { http_status: 200, body } } } }, null, 2);
  await visit('Admin API');
  expect(await page.getByRole('button', { name: 'New' }).count()).toBe(0);
  await press('Unlock editing');
  await page.getByLabel('Admin key').fill('wrong');
  await press('Unlock');
  await shows('does not take this key');
  await page.getByLabel('Admin key').fill(KEY);
  await press('Unlock');

  await press('New');
  await dialog().getByLabel('Id', { exact: true }).fill('made');
  await page.getByLabel('Fields').fill(route('one').replace('200', '"200"'));
  await shows(/abort\.http_status/, dialog().getByRole('status'));
  expect(await page.getByRole('button', { name: 'Save' }).isDisabled()).toBe(true);
  await inspect('editor');
  await page.getByLabel('Fields').fill(route('one'));
  await save();
  expect(await served()).toBe('one');

  await rows().getByText('made').click();
  await press('Edit');
  await page.getByLabel('Fields').fill(route('two'));
  await save();
  expect(await served()).toBe('two');

  await press('Edit');
  await dialog().getByText('Valid', { exact: true }).waitFor();
  await admin('PATCH', 'routes/made', { desc: 'meanwhile' });
  await press('Save');
  await shows('Somebody has changed it');
  await press('Cancel');

  await press('Disable');
  await shows('Disabled', rows());
  expect(await served()).toContain('404');
  await press('Delete');
  await press('Delete', dialog());
  await shows('Nothing has been written');
  expect((await admin('GET', 'routes/made')).status).toBe(404);
});

it('keeps secrets through an edit without showing them, and stores the key nowhere', async () => {
  const { cert, key } = await makeCertificate('kept.test', { days: 90 });
  await admin('PUT', 'ssls/kept', { sni: 'kept.test', cert, key });
  await admin('PUT', 'consumers/ann', { plugins: { 'key-auth': { key: 'hunter2-ann' } } });
  for (const name of ['kept', 'ann']) {
    await rows().getByText(name, { exact: true }).click();
    await press('Edit');
    const text = await page.getByLabel('Fields').inputValue();
    expect(text).toContain('[redacted]');
    expect(text).not.toMatch(/hunter2|PRIVATE KEY/);
    await page.getByLabel('Fields').fill(JSON.stringify({ ...JSON.parse(text), desc: 'edited' }));
    await save();
  }
  expect((await admin('GET', 'ssls/kept')).json.value.desc).toBe('edited');
  expect((await admin('GET', 'consumers/ann')).json.value).toMatchObject({
    desc: 'edited',
    plugins: { 'key-auth': { key: 'hunter2-ann' } },
  });
  expect(await page.evaluate(() => [localStorage.length, sessionStorage.length, document.cookie])).toEqual([0, 0, '']);
  expect(page.url() + (await page.content())).not.toContain(KEY);
});

it('charts live traffic', async () => {
  await visit('Overview');
  for (const name of ['Requests', 'Errors', 'Latency']) {
    const figures = () => page.getByRole('region', { name }).locator('.legend b').allTextContents();
    await expect
      .poll(async () => Math.max(...(await figures()).map(Number.parseFloat)), { timeout: 60_000 })
      .toBeGreaterThan(0);
  }
  await shows('12 days left');
  await inspect('overview');
  clearInterval(load);
});

it('lets a page of another origin neither read nor drive it, even with the key', async () => {
  const foreign = await startServer((_request, response) =>
    response.setHeader('content-type', 'text/html').end(`<a href="${home}">link</a>`),
  );
  for (const host of ['127.0.0.1', 'localhost']) {
    await page.goto(`http://${host}:${foreign.port}/`);
    const outcomes = await page.evaluate(
      async ([home, key]) => {
        const attempt = (path, init) =>
          fetch(home + path, init).then(
            (reply) => reply.type,
            () => 'failed',
          );
        const embed = (tag, path) =>
          new Promise((resolve) => {
            const handlers = { onload: () => resolve('loaded'), onerror: () => resolve('failed') };
            document.body.append(Object.assign(document.createElement(tag), { src: home + path, ...handlers }));
          });
        const body = '{"uri":"/planted","plugins":{}}';
        await embed('iframe', '');
        return Promise.all([
          attempt('v1/routes'),
          attempt('portico/overview', { mode: 'no-cors' }),
          attempt('portico/explain', { method: 'POST', mode: 'no-cors', body: '{"url":"a.test"}' }),
          attempt('apisix/admin/routes/planted', { method: 'PUT', headers: { 'x-api-key': key }, body }),
          embed('img', 'dashboard/icon.svg'),
        ]);
      },
      [home, KEY],
    );
    expect(outcomes).toEqual(Array(5).fill('failed'));
    expect(await page.frames()[1].title()).not.toContain('Portico');
  }
  expect((await admin('GET', 'routes/planted')).status).toBe(404);

  const posted = page.waitForResponse(`${home}portico/explain`);
  await page.evaluate(
    (action) =>
      document.body.appendChild(Object.assign(document.createElement('form'), { action, method: 'post' })).submit(),
    `${home}portico/explain`,
  );
  expect((await posted).status()).toBe(403);
  await page.waitForURL(`${home}portico/explain`);
  expect((await page.goto(`http://${REBOUND_HOST}:${portico.ports.control}/v1/routes`)).status()).toBe(403);

  await page.goto(foreign.url);
  await page.getByRole('link').click();
  await shows('Live');
  await page.getByRole('button', { name: 'Unlock editing' }).waitFor();
  // The foreign page's requests and refusals are expected.
  complaints.length = 0;
});
