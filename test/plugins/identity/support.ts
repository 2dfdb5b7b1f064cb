import { PluginCatalog } from '../../../src/catalog/catalog.ts';
import { builtInPlugins } from '../../../src/plugins/index.ts';
import { startRoute } from '../../support/gateway.ts';

const catalog = new PluginCatalog(builtInPlugins);

/** One route with these plugins, and consumers from `{ username: plugins }`. */
export async function startSite(plugins, users = {}, settings = {}) {
  const consumers = Object.entries(users).map(([username, own]) => ({ username, plugins: own }));
  const site = await startRoute(plugins, { consumers }, settings);
  /** The consumer that the backend was told of, or else the refusal's status and message. */
  const outcome = async (sent = {}) => {
    const { status, json } = await site.send(sent);
    return status === 200 ? site.backend.last().headers['x-consumer-username'] : `${status} ${json?.message}`;
  };
  return { ...site, outcome };
}

export const problemsOf = (name, config, placement = 'route') =>
  catalog.parse(name, config, placement).problems.map(({ severity, field, cause }) => `${severity} ${field}: ${cause}`);

export const basic = (pair) => ({ headers: { authorization: `Basic ${Buffer.from(pair).toString('base64')}` } });
export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
export const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
export const pemOf = (key) => key.export({ type: key.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' });
export const unsigned = (header, claims) =>
  `${[header, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
export const decoded = (header) => JSON.parse(Buffer.from(header, 'base64').toString());
