// From settings to the validating webhook.

import type { Address } from '../../base/address.ts';
import { messageOf } from '../../base/json.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import type { Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
import { listen } from './listen.ts';
import type { Telemetry } from './telemetry.ts';

/** Checks the flags and the certificate. Returns a function that listens, for when the reconciler knows all objects. */
export async function prepareWebhook(
  { webhook, webhookCertDir: certificateFolder }: Settings,
  reconciler: Reconciler,
  { log, metrics }: Telemetry,
): Promise<(() => Promise<Address>) | undefined> {
  if (webhook === 'off') {
    if (certificateFolder !== undefined) log.warn({}, '--webhook-cert-dir has no effect: --webhook is off');
    return undefined;
  }
  if (certificateFolder === undefined) throw new UsageError('--webhook needs --webhook-cert-dir');
  const { createWebhookServer } = await import('../../controller/admission/server.ts');
  const preview = reconciler.preview.bind(reconciler);
  const server = await createWebhookServer({ certificateFolder, preview, log, metrics }).catch((error) => {
    throw new UsageError(`--webhook-cert-dir: ${messageOf(error)}`);
  });
  return () => listen(server, 'webhook', webhook);
}
