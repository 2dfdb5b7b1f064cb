import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';

it("replaces the gateway's own errors that have a page, and never the backend's", async () => {
  const pages = {
    id: 'error-page',
    enable: true,
    error_502: { body: 'später', content_type: 'text/x' },
    error_503: {},
  };
  const abort = [['uri', '==', '/503']];
  const plugins = { 'error-page': {}, 'fault-injection': { abort: { http_status: 503, vars: [abort] } } };
  const { send, backend } = await startRoute(plugins, { plugin_metadata: [pages] });
  backend.answer = { status: 502, body: 'own' };
  expect(await send('/')).toMatchObject({ status: 502, body: 'own' });
  expect(await send('/503')).toMatchObject({
    status: 503,
    body: expect.stringContaining('<h1>503 Service Unavailable'),
  });
  backend.close();
  expect(await send('/')).toMatchObject({ status: 502, body: 'später', headers: { 'content-type': 'text/x' } });
  const off = await startRoute(plugins, { plugin_metadata: [{ ...pages, enable: false }] });
  expect((await off.send('/503')).body).not.toContain('<h1>');
});
