import { PluginCatalog } from '../../../src/catalog/catalog.ts';
import { builtInPlugins } from '../../../src/plugins/index.ts';

const catalog = new PluginCatalog(builtInPlugins);

/** Each problem of a configuration as `severity field: cause`. */
export function problemsOf(name, config) {
  return catalog.parse(name, config).problems.map(({ severity, field, cause }) => `${severity} ${field}: ${cause}`);
}

/** The status of each request, sent in turn. */
export async function statuses(gateway, requests) {
  const seen = [];
  for (const request of requests) seen.push((await gateway.send(request)).status);
  return seen;
}

export const withHeader = (name) => (value) => ({ headers: value === undefined ? {} : { [name]: value } });
