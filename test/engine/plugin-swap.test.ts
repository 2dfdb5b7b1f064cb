import { expect, it } from 'vitest';
import { definePlugin, reply } from '../../src/sdk/index.ts';
import { startBackend } from '../support/backend.ts';
import { entity, startEngine } from '../support/engine.ts';
import { startGateway } from '../support/gateway.ts';

const plugin = (name, members) =>
  definePlugin({ name, version: 1, priority: 1, schema: { type: 'object' }, create: () => ({}), ...members });
const saying = (name, text) => plugin(name, { create: () => ({ access: () => reply(200, text) }) });

it('finishes a request on the old version, then disposes of it, then destroys it', async () => {
  const events = [];
  const version = (tag) =>
    plugin('mine', {
      init: () => events.push(`init ${tag}`),
      destroy: () => events.push(`destroy ${tag}`),
      create: () => ({
        header_filter: (ctx) => ctx.response.headers.set('x-version', tag),
        dispose: () => new Promise(setImmediate).then(() => events.push(`disposed ${tag}`)),
      }),
    });
  let answer;
  const backend = await startBackend(({ url }) =>
    url === '/slow' ? new Promise((resolve) => (answer = resolve)) : {},
  );
  const route = entity('routes', 'r', { uri: '/*', upstream: backend.upstream, plugins: { mine: {} } });
  const { engine, send } = await startEngine([route], { plugins: [version('old')] });
  const slow = send('/slow');
  await expect.poll(() => answer).toBeDefined();

  const staged = engine.stagePlugin('mine', version('new'));
  expect((await send()).headers['x-version']).toBe('old');
  staged.commit();
  expect((await send()).headers['x-version']).toBe('new');
  expect(events).toEqual(['init old', 'init new']);
  answer({});
  expect((await slow).headers['x-version']).toBe('old');
  await expect.poll(() => events.slice(2)).toEqual(['disposed old', 'destroy old']);
});

it('takes variables, endpoints, metadata and credentials along', async () => {
  const version = (tag) =>
    plugin('mine', {
      type: 'auth',
      metadataSchema: { type: 'object', properties: { kept: { type: 'string' }, filled: { default: tag } } },
      variables: { my_version: () => tag },
      credentialKey: (credential) => credential[tag],
      controlApi: () => [{ methods: ['GET'], uri: `/${tag}`, handler: () => reply(200) }],
      create: (_, scope) => ({
        rewrite(ctx) {
          const user = scope.consumers.find(ctx, ctx.request.query)?.consumer.username;
          return reply(200, { user, variable: ctx.var('my_version'), ...scope.metadata() });
        },
      }),
    });
  const { engine, send } = await startEngine(
    [
      entity('routes', 'r', { uri: '/', plugins: { mine: {} } }),
      entity('consumers', 'ann', { username: 'ann', plugins: { mine: { old: 'one', new: 'two' } } }),
      entity('plugin_metadata', 'mine', { kept: 'yes' }),
    ],
    { plugins: [version('old')] },
  );
  const control = async (path) => (await engine.callControlEndpoint({ method: 'GET', path }))?.status;
  expect((await send('/?one')).json).toEqual({ user: 'ann', variable: 'old', kept: 'yes', filled: 'old' });
  expect(await control('/old')).toBe(200);
  engine.stagePlugin('mine', version('new')).commit();
  expect((await send('/?two')).json).toEqual({ user: 'ann', variable: 'new', kept: 'yes', filled: 'new' });
  expect((await send('/?one')).json.user).toBeUndefined();
  expect([await control('/old'), await control('/new')]).toEqual([undefined, 200]);
});

it('rebuilds what nests the plugin, and changes nothing for a version that fails or is discarded', async () => {
  const outer = plugin('outer', { create: (_, scope) => scope.nested('inner', {}, 'a') });
  const { engine, send } = await startEngine([entity('global_rules', 'g', { plugins: { outer: {} } })], {
    plugins: [outer],
  });
  expect((await send()).status).toBe(503);
  engine.stagePlugin('inner', saying('inner', 'one')).commit();
  expect((await send()).body).toBe('one');
  expect(() => engine.stagePlugin('inner', plugin('inner', { variables: { uri: () => '' } }))).toThrow('is built in');
  engine.stagePlugin('inner', saying('inner', 'two')).discard();
  expect((await send()).body).toBe('one');
  engine.stagePlugin('inner', undefined).commit();
  expect((await send()).status).toBe(503);
});

it('closes a global rule whose access-control plugin is removed, whatever its name', async () => {
  const documents = { global_rules: [{ id: 'g', plugins: { doorman: {} } }] };
  const { engine, reconciler, send, apply } = await startGateway(documents, {
    plugins: [plugin('doorman', { controlsAccess: true })],
  });
  expect((await send()).status).toBe(404);
  engine.stagePlugin('doorman', undefined).commit();
  reconciler.invalidatePlugins(['doorman']);
  apply(documents);
  expect((await send()).status).toBe(503);
});
