import { onTestFinished, vi } from 'vitest';
import { PluginCatalog } from '../../../src/catalog/catalog.ts';
import { trafficPlugins } from '../../../src/plugins/traffic/index.ts';
import { startBackend } from '../../support/backend.ts';

/** The statuses of these requests, sent in turn. */
export async function statuses(gateway, ...requests) {
  const found: number[] = [];
  for (const request of requests) found.push((await gateway.send(request)).status);
  return found;
}

export const times = (count: number, request = {}) => Array.from({ length: count }, () => request);

/** Stops `Date` at the start of an hour until the test ends. The result moves it on by some seconds. */
export function stopClock(toFake = ['Date']) {
  vi.useFakeTimers({ toFake, now: Math.ceil(Date.now() / 3_600_000) * 3_600_000 });
  onTestFinished(() => void vi.useRealTimers());
  return (seconds: number) => void vi.setSystemTime(Date.now() + seconds * 1000);
}

/** Each problem of a configuration as `severity field: cause`. */
export function problemsOf(name: string, config, attributes = {}, placement = 'route') {
  const { problems } = new PluginCatalog(trafficPlugins, attributes).parse(name, config, placement);
  return problems.map(({ severity, field, cause }) => `${severity} ${field}: ${cause}`);
}

/** A backend that keeps requests for `/hold` waiting until `release` is called. */
export async function startHoldingBackend() {
  const { promise, release } = gate();
  const backend = await startBackend(async ({ url }) => (url.startsWith('/hold') ? promise : {}));
  return Object.assign(backend, { release: () => release({}) });
}

export function gate() {
  let release: (value?: unknown) => void;
  const promise = new Promise((resolve) => {
    release = resolve;
  });
  return { promise, release };
}

export const site = (upstream, plugins, more = {}) => ({
  routes: [{ id: 'r', uri: '/*', upstream, plugins }],
  ...more,
});
