// `portico serve`: the parts of the process, and the order in which they start and stop.
import { type Address, formatAddress } from '../../base/address.ts';
import { isObject } from '../../base/json.ts';
import { logStrayErrors } from '../../workers/logger.ts';
import { releaseOptimiser } from '../../workers/optimiser.ts';
import type { Settings } from '../settings/load.ts';
import type { Controller } from './controller.ts';
import { Lifecycle } from './lifecycle.ts';
import { listen } from './listen.ts';
import { createStatusServer } from './status-server.ts';
import { createTelemetry, type Telemetry } from './telemetry.ts';
import { prepareTraffic, type Traffic } from './traffic.ts';
import { prepareWebhook } from './webhook.ts';

export interface Serving {
  telemetry: Telemetry;
  traffic: Traffic;
  controller: Controller;
}

/** Resolves once it is ready. */
export async function serve(settings: Settings): Promise<Serving> {
  const telemetry = createTelemetry(settings);
  const { log } = telemetry;
  logStrayErrors(log);
  const lifecycle = new Lifecycle(telemetry, settings.shutdownDelay);
  const announce = (listener: string, address: Address): void =>
    log.info({ listener, address: formatAddress(address) }, 'listening');

  const traffic = await prepareTraffic(settings, telemetry);
  const { pool } = traffic;
  // Loaded only now, so that the serving threads load their code meanwhile.
  const { createController } = await import('./controller.ts');
  const { startStatuses } = await import('./statuses.ts');
  const { listenForAdmin, prepareAdminApi, readAdminTls } = await import('./admin.ts');
  const adminTls = readAdminTls(settings);
  const controller = await createController(settings, pool, telemetry);
  const { loop, reconciler } = controller;
  const adminApi = await prepareAdminApi(settings, controller, telemetry);
  const openWebhook = await prepareWebhook(settings, reconciler, telemetry);

  const whyNotReady = (): string | undefined => {
    if (lifecycle.phase !== 'serving') return lifecycle.phase;
    return pool.serving === 0 ? 'no worker is serving' : undefined;
  };
  if (settings.probes !== 'off')
    announce('probes', await listen(createStatusServer({ whyNotReady, log }), 'probes', settings.probes));
  if (settings.status !== 'off') {
    const exportUri = (): unknown => {
      const { prometheus } = settings.pluginAttributes;
      return isObject(prometheus) ? prometheus.export_uri : undefined;
    };
    const server = createStatusServer({ whyNotReady, scrape: traffic.scrape, exportUri, log });
    announce('status', await listen(server, 'status', settings.status));
  }

  if (settings.pluginRunner) {
    const { startPluginRunner } = await import('./plugin-runner.ts');
    lifecycle.onStop(await startPluginRunner(settings.pluginRunner, log));
  }
  await loop.start();
  controller.state.cleanUp();
  lifecycle.onStop(() => loop.stop());
  if (openWebhook) announce('webhook', await openWebhook());
  await traffic.start(() => reconciler.entities());
  lifecycle.onStop(() => pool.close(settings.shutdownTimeout));
  lifecycle.onStop(controller.watchPlugins());
  for (const { name, address } of traffic.sockets.listeners) announce(name, address);
  if (adminApi && settings.admin.address !== 'off') {
    announce('admin', await listenForAdmin(adminApi, settings.admin.address, settings.admin, adminTls, lifecycle));
  }
  if (settings.control !== 'off') {
    const { createControlServer } = await import('../../admin/control/server.ts');
    const hosts = [...settings.controlHosts, settings.control.host?.toLowerCase() ?? 'localhost'];
    // The control port has no TLS, and must not be a way around it.
    const admin = adminTls ? undefined : adminApi;
    const server = createControlServer({ ...controller, workers: pool, hosts, log, admin });
    announce('control', await listen(server, 'control', settings.control));
  }

  releaseOptimiser();
  lifecycle.markServing();
  log.info({ workers: pool.serving, startMs: Math.round(performance.now()) }, 'ready');
  lifecycle.onStop(startStatuses(settings, controller, telemetry));
  return { telemetry, traffic, controller };
}
