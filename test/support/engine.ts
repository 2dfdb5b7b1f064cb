import { onTestFinished } from 'vitest';
import { PluginCatalog } from '../../src/catalog/catalog.ts';
import { Engine, type EngineSettings } from '../../src/engine/engine.ts';
import { RuntimePorts } from '../../src/engine/listeners/runtime-ports.ts';
import { createSharedMemory, openSharedState } from '../../src/engine/state/memory.ts';
import { internalPlugins } from '../../src/plugins/index.ts';
import { luaScripts } from '../../src/runtimes/lua/index.ts';
import type { Plugin } from '../../src/sdk/index.ts';
import { makeCertificate } from './certificates.ts';
import { type Sent, send } from './client.ts';

const defaultCertificate = makeCertificate('default');

/** A logger that keeps its lines. */
export function recordingLog(lines = [], bound = {}) {
  const at = (level) => (fields, message) => lines.push({ level, ...bound, ...fields, message });
  const child = (fields) => recordingLog(lines, { ...bound, ...fields });
  return { lines, debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error'), child };
}

/** An entity as translation would make it. */
export function entity(kind, id, value, origin = {}) {
  return { kind, id, value, origin: { kind, namespace: '', name: id, createdAt: 0, ...origin } };
}

/** A real engine on this thread and on loopback, until the test ends. It takes entities, with no translation. */
export async function startEngine(
  entities = [],
  { plugins = [], ...settings }: EngineSettings & { plugins?: readonly Plugin[] } = {},
) {
  const log = recordingLog();
  const accessLines: string[] = [];
  const catalog = new PluginCatalog(
    [...plugins, ...internalPlugins],
    settings.pluginAttributes ?? {},
    undefined,
    luaScripts,
  );
  const { cert, key } = await defaultCertificate;
  // Nothing listens there, so no test asks the machine's own resolver by accident.
  const dns = { servers: ['127.0.0.1:1'] };
  const engine = new Engine(
    { defaultCertificate: { cert, key }, dns, ...settings },
    {
      catalog,
      log,
      shared: openSharedState(createSharedMemory({ counters: 2 ** 14 }), 0),
      writeAccessLog: (batch) => accessLines.push(...batch.trimEnd().split('\n')),
    },
  );
  onTestFinished(() => engine.close(0));
  engine.apply(entities);
  const { port } = await engine.listen('http', { host: '127.0.0.1', port: 0 });
  const { port: httpsPort } = await engine.listen('https', { host: '127.0.0.1', port: 0 });
  const binder = {
    isTaken: (one) => one.port === port || one.port === httpsPort,
    open: async (one) => void (await engine.openPort(one, { host: '127.0.0.1', port: one.port })),
    close: async (one) => engine.closePort(one),
  };
  const ports = new RuntimePorts(binder, log, engine.metrics);
  onTestFinished(() => ports.stop());
  await ports.apply(entities);
  return {
    engine,
    /** Also opens and closes the ports of listeners. */
    applyChanges(changes) {
      engine.apply(changes);
      return ports.apply(changes);
    },
    catalog,
    port,
    httpsPort,
    log,
    accessLines,
    send: (sent: Sent | string = {}) => send(typeof sent !== 'string' && sent.tls ? httpsPort : port, sent),
  };
}
