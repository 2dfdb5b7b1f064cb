// A Gateway's checks of client certificates, which hold for the HTTPS listeners of its ListenerSets too.
import type { FrontendTls } from '../../model/kubernetes/gateway/gateway.ts';
import type { ClientValidation } from '../../model/listener.ts';
import type { Translation } from '../core/translation.ts';
import { authoritiesFrom, type Failure } from './references.ts';

export interface ClientCheck {
  validation: ClientValidation;
  failure: Failure | undefined;
}

/** A port that is listed with no check is exempt from the default one. */
export type ClientChecks = ReadonlyMap<number | 'default', ClientCheck | undefined>;

function readCheck(job: Translation, { validation }: FrontendTls['default'], parent: string): ClientCheck | undefined {
  if (!validation) return undefined;
  const field = `${parent}.validation`;
  const { ca, failure } = authoritiesFrom(job, validation.caCertificateRefs, field, 'InvalidCACertificateKind');
  return {
    validation: validation.mode === 'AllowInsecureFallback' ? { ca, insecure_fallback: true } : { ca },
    failure,
  };
}

export function readClientChecks(job: Translation, frontend: FrontendTls | undefined): ClientChecks {
  const checks = new Map<number | 'default', ClientCheck | undefined>();
  if (frontend) checks.set('default', readCheck(job, frontend.default, 'spec.tls.frontend.default'));
  for (const [index, { port, tls }] of (frontend?.perPort ?? []).entries()) {
    const field = `spec.tls.frontend.perPort[${index}]`;
    if (checks.has(port)) job.error(`${field}.port`, 'is already the port of an earlier entry');
    checks.set(port, readCheck(job, tls, `${field}.tls`));
  }
  return checks;
}

export const clientCheckOn = (checks: ClientChecks, port: number): ClientCheck | undefined =>
  checks.get(checks.has(port) ? port : 'default');
