import { expect, it } from 'vitest';
import { checkPluginSettings, createCatalog } from '../../src/cli/catalog.ts';
import { startGateway } from '../support/gateway.ts';

it("says why one of APISIX's plugins is absent, and suggests another name only for a typo", () => {
  const settings = { plugins: ['key-auth', 'limit-req', 'gm'], pluginAttributes: { 'jwt-auth': {} }, pluginEnv: [] };
  const catalog = createCatalog(settings);
  const causeOf = (name) => catalog.parse(name, {}).problems[0].cause;
  expect(causeOf('gm')).toContain('Tongsuo');
  expect(causeOf('jwt-auth')).toMatch(/^APISIX's plugin "jwt-auth" is not installed[^?]*$/);
  expect(causeOf('proxy-cache')).toContain('is not installed');
  expect(causeOf('kay-auth')).toContain('did you mean "key-auth"?');
  expect(checkPluginSettings(catalog, settings)).toEqual([
    `plugins: ${causeOf('gm')}`,
    `plugin_attr: ${causeOf('jwt-auth')}`,
  ]);
});

it('refuses a certificate for gm with the same reason', async () => {
  const { problems } = await startGateway({ ssls: [{ id: 's', sni: 'a.test', gm: true }] });
  expect(problems()).toContainEqual(expect.objectContaining({ cause: expect.stringContaining('Tongsuo') }));
});
