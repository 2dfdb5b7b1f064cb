// From settings to the election and the writer of statuses.
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { LeaderElection } from '../../controller/leader.ts';
import { addressesOf, watchPublishedService } from '../../controller/status/addresses.ts';
import { StatusWriter } from '../../controller/status/writer.ts';
import type { Settings } from '../settings/load.ts';
import type { Controller } from './controller.ts';
import { startProvisioner } from './provisioner.ts';
import type { Telemetry } from './telemetry.ts';

/** Call it once the first table serves. Returns a function that stops writing and gives up the Lease. */
export function startStatuses(
  settings: Settings,
  controller: Controller,
  { log, metrics }: Telemetry,
): () => Promise<unknown> {
  const { client, cache, loop, reconciler } = controller;
  const { publishAddresses, publishService } = settings;
  const provisioner = startProvisioner(settings, controller, log);
  if (!client || !settings.writeStatus) {
    const cause = client ? '--write-status is off' : 'files have no status';
    if (publishService) log.warn({}, `--publish-service has no effect: ${cause}`);
    if (publishAddresses.length > 0) log.warn({}, `--publish-address has no effect: ${cause}`);
    return async () => {};
  }

  const writer = new StatusWriter({ client, cache, settled: () => loop.settled(), log, metrics });
  if (publishAddresses.length > 0) {
    writer.publish(addressesOf(publishAddresses));
    if (publishService) log.warn({}, '--publish-service has no effect: --publish-address is given');
  }
  const watch =
    publishService && publishAddresses.length === 0
      ? watchPublishedService(client, publishService, log, (addresses) => writer.publish(addresses))
      : undefined;
  writer.record(reconciler.reports());
  loop.onReports((reports) => writer.record(reports));
  const election = new LeaderElection({
    client,
    lease: { namespace: settings.ownNamespace, name: settings.leaseName },
    identity: `${process.env.POD_NAME || hostname()}_${randomBytes(4).toString('hex')}`,
    onLead(term): void {
      writer.lead(term);
      provisioner?.lead(term);
    },
    log,
    metrics,
  });
  return () => Promise.all([election.stop(), watch?.stop()]);
}
