// What an ApisixUpstream says, in the model's terms.

import type { Fault } from '../../../base/problem.ts';
import {
  type ApisixUpstreamSpec,
  apisixUpstreamSchema,
  type UpstreamSettings,
} from '../../../model/kubernetes/apisix-upstream.ts';
import type { Upstream } from '../../../model/upstream.ts';
import { doubtsAboutAuthorities } from '../certificates/authorities.ts';
import { doubtsAbout } from '../certificates/key-pairs.ts';
import { authoritiesOf, keyPairOf } from '../certificates/secrets.ts';
import { translateTimeouts } from '../durations.ts';
import type { Lookup } from '../environment.ts';
import { compact, ifValid, itemsOf, member } from '../values.ts';
import { translateHealthCheck } from './health-check.ts';

const KIND = 'ApisixUpstream';
const CA_KEYS = ['ca.crt', 'cert', 'tls.crt'];
export const TLS_SCHEMES: readonly unknown[] = ['https', 'grpcs', 'tls'];

export function findApisixUpstream(lookup: Lookup, namespace: string, name: string): ApisixUpstreamSpec | undefined {
  if (lookup.availability(KIND, namespace, name) !== 'usable') return undefined;
  return ifValid(apisixUpstreamSchema, lookup.inForce(KIND, namespace, name)?.spec);
}

/** A rejected ApisixUpstream is passed over, unless that would send in the clear what it meant to protect. */
export function hasRejectedTls(lookup: Lookup, namespace: string, name: string): boolean {
  if (lookup.availability(KIND, namespace, name) !== 'broken') return false;
  const spec = lookup.inForce(KIND, namespace, name)?.spec;
  return [spec, ...itemsOf(member(spec, 'portLevelSettings'))].some(
    (level) =>
      TLS_SCHEMES.includes(member(level, 'scheme')) || member(level, 'tlsSecret') || member(level, 'tlsVerify'),
  );
}

export function settingsForPort(spec: ApisixUpstreamSpec | undefined, port: number | undefined): UpstreamSettings {
  return { ...spec, ...spec?.portLevelSettings?.find((level) => level.port === port) };
}

interface TranslatedTls {
  tls: Upstream['tls'];
  faults: Fault[];
  warnings: Fault[];
}

/** With any fault, the upstream must have no nodes: it would connect with less protection than was asked for. */
export function translateTls(lookup: Lookup, settings: UpstreamSettings): TranslatedTls {
  const { tlsSecret, tlsVerify } = settings;
  const faults: Fault[] = [];
  const warnings: Fault[] = [];
  if (!tlsSecret && !tlsVerify) return { tls: undefined, faults, warnings };
  const tls: Upstream['tls'] = tlsVerify ? compact({ verify: true, server_name: tlsVerify.serverName }) : {};
  if (tlsSecret) {
    const pair = keyPairOf(lookup, tlsSecret);
    if ('cause' in pair) faults.push({ field: 'tlsSecret', cause: pair.cause });
    else {
      [tls.client_cert, tls.client_key] = [pair.cert, pair.key];
      for (const cause of doubtsAbout(lookup, pair, 'client')) warnings.push({ field: 'tlsSecret', cause });
    }
  }
  if (tlsVerify?.caSecret) {
    const trusted = authoritiesOf(lookup, tlsVerify.caSecret, CA_KEYS, 'backends');
    if ('cause' in trusted) faults.push({ field: 'tlsVerify.caSecret', cause: trusted.cause });
    else {
      tls.ca = trusted.ca;
      for (const cause of doubtsAboutAuthorities(lookup, trusted))
        warnings.push({ field: 'tlsVerify.caSecret', cause });
    }
  }
  return { tls, faults, warnings };
}

/** All but the nodes and `tls`. */
export function translateSettings(settings: UpstreamSettings): Upstream {
  const { loadbalancer, timeout, healthCheck, passHost } = settings;
  const hashing = loadbalancer?.type === 'chash' ? loadbalancer : undefined;
  return compact({
    type: loadbalancer?.type,
    hash_on: hashing?.hashOn,
    key: hashing?.key || undefined,
    scheme: settings.scheme,
    retries: settings.retries,
    timeout: timeout && translateTimeouts(timeout),
    checks: healthCheck && translateHealthCheck(healthCheck),
    pass_host: passHost,
    upstream_host: passHost === 'rewrite' ? settings.upstreamHost : undefined,
  });
}
