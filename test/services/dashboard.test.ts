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
import { runPortico, startPortico } from '../support/portico.ts';
import { accessibilityFaults, launchBrowser, REBOUND_HOST } from './support/browser.ts';
import { estate, MARKUP, TENANTS } from './support/estate.ts';

vi.setConfig({ testTimeout: 180_000, hookTimeout: 240_000 });

const DESKTOP = { width: 1440, height: 900 };
const PHONE = { width: 390, height: 844 };
const WAIT = 45_000;
const KEY = 'an-admin-key-for-tests';
const backend = createServer((_request, response) => response.end('hello'));
const stateDir = mkdtempSync(join(tmpdir(), 'portico-'));
const complaints = [];
let portico, browser, page, home;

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
const rows = () => page.locator('tbody tr');
const dialog = () => page.getByRole('dialog');
const region = (name) => page.getByRole('region', { name, exact: true });
const follow = (name, within = page) => within.getByRole('link', { name, exact: true }).first().click();
const titled = (name) => page.getByRole('heading', { level: 1, name }).waitFor();
const textsOf = (locator) => expect.poll(() => locator.allTextContents(), { timeout: WAIT });
const field = (name) => dialog().getByLabel(name, { exact: true });
const yaml = () => dialog().getByRole('textbox', { name: 'YAML' });

async function visit(title) {
  await page.getByRole('navigation').getByRole('link', { name: title }).click();
  await titled(title);
}

/** All of axe-core's rules in light on a desktop, and those of colour and size in dark on a phone. */
async function inspect(name) {
  const ofLooks = { runOnly: ['color-contrast', 'link-in-text-block', 'scrollable-region-focusable', 'target-size'] };
  for (const [colorScheme, viewport, rules] of [
    ['dark', PHONE, ofLooks],
    ['light', DESKTOP, {}],
  ]) {
    await Promise.all([page.emulateMedia({ colorScheme }), page.setViewportSize(viewport)]);
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`) });
    expect.soft(await accessibilityFaults(page, rules), `${name} in ${colorScheme}`).toEqual([]);
    expect.soft(await page.evaluate(() => document.documentElement.scrollWidth), name).toBe(viewport.width);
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
  page = await browser.newPage({ viewport: DESKTOP, permissions: ['clipboard-read', 'clipboard-write'] });
  page.setDefaultTimeout(WAIT);
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('dialog', (alert) => complaints.push(alert.message()));
  page.on('request', (request) => request.url().startsWith(home) || complaints.push(request.url()));
  page.on('console', (entry) => /Content Security|Trusted/.test(entry.text()) && complaints.push(entry.text()));
  const traffic = {
    'shop.example.com': ['/', '/pay?token=hunter2', '/api/orders/1'],
    'api.pay.example.com': ['/v1/charges'],
  };
  for (const [host, paths] of Object.entries(traffic))
    await Promise.all(paths.flatMap((path) => Array.from({ length: 10 }, () => portico.send({ host, path }))));
  await page.goto(home);
});

afterEach(() => expect(complaints.splice(0)).toEqual([]));

afterAll(async () => {
  await Promise.all([browser?.close(), portico?.stop('SIGKILL')]);
  backend.close();
  rmSync(stateDir, { recursive: true, force: true });
});

it('opens on the traffic from before, worst first, with the causes of failures and one count of problems', async () => {
  const worst = region('Routes, worst first').locator('tbody tr');
  await textsOf(worst).toEqual([
    expect.stringMatching(/shop\/checkout › pay.*100%/),
    expect.stringMatching(/payments\/api › charges.*10%/),
    expect.any(String),
    expect.any(String),
  ]);
  await shows(/charges-canary:80.*100%/, region('Upstreams, worst first').locator('tbody tr').first());
  await shows('ECONNREFUSED', region('Last failures'));
  await shows('10 times', region('Last failures'));
  expect(await region('Requests').locator('path.area').count()).toBe(1);
  await shows('Problems6', page.getByRole('navigation'));
  await shows('Problems6', page.locator('.tiles'));
  await shows('All 6', region('Problems'));
  await inspect('overview');
  await visit('Problems');
  expect(await rows().count()).toBe(6);
  await shows('12 days left', page.locator('td.prose'));
  await shows('1 of 2 nodes healthy', page.locator('td.prose'));
  await inspect('problems');
});

it('searches, filters and sorts thousands of routes by keyboard, and keeps that in the address', async () => {
  await visit('Routes');
  await shows(/^5,0\d\d$/, page.getByRole('main').getByRole('status'));
  expect(await rows().count()).toBe(50);
  expect(await rows().first().textContent()).toMatch(/checkout › pay.*Closed, 503.*ip-restrition/);
  await press('Route');
  await press('Route');
  await shows(MARKUP, rows().first());
  expect(await page.locator('main img').count()).toBe(0);

  await page.keyboard.press('/');
  await page.keyboard.insertText(`T${TENANTS - 1}.example`);
  await textsOf(rows()).toEqual([expect.stringContaining(`tenant-${TENANTS - 1}`)]);
  await page.getByRole('searchbox').fill('');
  await page.getByLabel('Namespace').selectOption('shop');
  await page.reload();
  await textsOf(rows().locator('.name')).toEqual(
    ['storefront', 'reviews › reviews', 'checkout › pay', 'api › refunds', 'api › orders'].map(
      (name) => `shop/${name}`,
    ),
  );
  await inspect('routes');
  for (const key of ['/', 'ArrowDown', 'End', 'ArrowUp', 'ArrowUp', 'Enter']) await page.keyboard.press(key);
  await titled('shop/checkout › pay');
  await shows(/objects\.yaml:\d+/);
  await shows('Every request is refused');
});

it("draws a route's way, with where each plugin came from, and links it all", async () => {
  const plugins = page.locator('.chain > li');
  const chainOf = async (route, expected) => {
    await page.goto(`${home}#/routes?q=${route}`);
    await rows().getByRole('link', { name: route }).click();
    await textsOf(plugins).toEqual([
      expect.stringMatching(/^request-idGlobal rule infra\/tracing/),
      ...expected.map((one) => expect.stringMatching(one)),
    ]);
  };
  await chainOf('orders', [/^corsPlugin config shop\/browsers/, /^key-authRoute/, /^limit-countRoute/]);
  await chainOf('storefront', [/^corsAnnotation.*enable-cors/]);
  await chainOf('search', [/^gzipService catalog/]);
  await shows('Unhealthy', region('The way of a request'));
  await follow('catalog', plugins);
  await shows('Product search', region('Routes'));
  await inspect('service');
  await chainOf('charges', [
    /^csrfPluginConfig payments\/limits/,
    /^limit-connPluginConfig/,
    /^FiltersTarget payments\/charges-canary:80/,
  ]);
  await shows('payments/first', region('Related'));
  await shows('ECONNREFUSED', region('Last failures'));
  await inspect('route');
  await follow('payments/limits', plugins);
  await shows('[redacted]', region('As served'));
  await shows('payments/api › charges', region('Routes'));
  await inspect('policy');
  await page.goBack();
  await follow('infra/edge › public');
  await follow('infra/edge', region('Related'));
  await shows('payments/api › charges', region('Routes'));
  await inspect('gateway');
  await page.goto(`${home}#/upstreams/search`);
  await shows('Unhealthy', region('Nodes'));
  await page.goto(`${home}#/plugins/limit-count`);
  await shows('shop/api › orders', region('Used by'));
  await shows('time_window', region('Fields'));
  await inspect('plugin');
});

it.for([
  ['Upstreams', /search.*1 of 2 healthy/],
  ['Services', /catalog.*search.*gzip/],
  ['Gateways', /infra\/edge.*HTTP :80/],
  ['Listeners', /public.*\*\.pay\.example\.com1/],
  ['Certificates', /shop\.example\.com.*Example CA12 days/],
  ['Global rules', /infra\/tracing.*request-id/],
  ['Policies', /payments\/charges.*BackendTrafficPolicy.*Service payments\/charges/],
  ['Consumers', /shop\/mobile.*key-auth/],
  ['Plugins', /^cors.*4,0003$/],
])('lists %s', async ([title, row]) => {
  await visit(title);
  if (title === 'Plugins') await page.getByRole('searchbox').fill('cors');
  await textsOf(rows()).toContainEqual(expect.stringMatching(row));
  await inspect(title.toLowerCase());
});

it('explains a request', async () => {
  await visit('Explain');
  await page.getByLabel('URL').fill('ftp://shop.example.com');
  await press('Explain');
  await shows('the scheme must be http or https');
  await page.getByLabel('URL').fill('https://shop.example.com/api/orders/7');
  await page.keyboard.press('Enter');
  await shows('shop/api › orders', region('Route'));
  await shows('method is one of DELETE');
  await textsOf(region('Plugins').locator('.name')).toEqual(['request-id', 'cors', 'key-auth', 'limit-count']);
  await inspect('explain');
});

it('creates a route by its form, edits it as YAML, copies, disables and deletes it', async () => {
  const served = async () => (await portico.send('/made')).body;
  await visit('Admin API');
  expect(await page.getByRole('button', { name: 'New' }).count()).toBe(0);
  await press('Unlock editing');
  await page.getByLabel('Admin key').fill('wrong');
  await press('Unlock');
  await shows('does not take this key');
  await page.getByLabel('Admin key').fill(KEY);
  await press('Unlock');

  await press('New');
  await field('Id').fill('made');
  await dialog().getByRole('textbox', { name: 'uri', exact: true }).fill('/made');
  await field('GET').check();
  await dialog().getByRole('textbox', { name: 'host', exact: true }).nth(1).fill('127.0.0.1');
  await field('Add a plugin').fill('fault');
  await page.keyboard.press('Enter');
  const status = dialog().getByRole('textbox', { name: 'http_status' });
  await status.fill('20');
  await shows('must be >= 200', dialog().locator('.field', { hasText: 'http_status' }));
  expect(await status.getAttribute('aria-invalid')).toBe('true');
  expect(await page.getByRole('button', { name: 'Save' }).isDisabled()).toBe(true);
  await inspect('editor');
  await status.fill('200');
  await field('body').fill('one');
  await save();
  expect(await served()).toBe('one');

  await follow('made', rows());
  await press('Edit');
  const written = await yaml().inputValue();
  await yaml().fill(`${written}: [`);
  expect(await page.getByRole('button', { name: 'Save' }).isDisabled()).toBe(true);
  await yaml().fill(written.replace('body: one', 'body: two'));
  await expect.poll(() => field('body').inputValue()).toBe('two');
  await save();
  expect(await served()).toBe('two');

  await press('Edit');
  await dialog().getByText('Valid', { exact: true }).waitFor();
  await admin('PATCH', 'routes/made', { desc: 'meanwhile' });
  await press('Save');
  await shows('Somebody has changed it');
  await press('Cancel');

  await page.goto(`${home}#/routes/made`);
  await press('Copy as manifest');
  await press('HTTPRoute');
  await shows('desc is not carried over', dialog().getByRole('list'));
  await inspect('manifest');
  await press('Copy');
  await dialog().waitFor({ state: 'detached' });
  const input = await page.evaluate(() => navigator.clipboard.readText());
  expect(input).toContain('kind: HTTPRoute');
  expect((await runPortico(['check', '-'], { input })).stdout).toContain('4 objects in 1 file: 0 errors');

  await press('Disable');
  await shows('Disabled', page.locator('.page-header .badge'));
  expect(await served()).toContain('404');
  await press('Delete');
  await press('Delete', dialog());
  await titled('Routes');
  expect((await admin('GET', 'routes/made')).status).toBe(404);
});

it('keeps secrets through an edit without showing them, and stores the key nowhere', async () => {
  const { cert, key } = await makeCertificate('kept.test', { days: 90 });
  await visit('Certificates');
  await press('New');
  await field('Id').fill('kept');
  await field('snis 1').fill('kept.test');
  for (const [name, pem] of Object.entries({ cert, key })) {
    await page.evaluate((text) => navigator.clipboard.writeText(text), pem);
    await dialog().getByRole('textbox', { name, exact: true }).press('Control+V');
  }
  await save();
  await admin('PUT', 'consumers/ann', { plugins: { 'key-auth': { key: 'hunter2-ann' } } });
  for (const name of ['kept', 'ann']) {
    await visit('Admin API');
    await follow(name, rows());
    await press('Edit');
    const text = await yaml().inputValue();
    expect(text).toContain('[redacted]');
    expect(text).not.toMatch(/hunter2|PRIVATE KEY/);
    if (name === 'kept') await field('Add a field to certificate').selectOption('desc');
    await field('desc').fill('edited');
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
