// The three ConfigMaps that ingress-nginx's flags name. Each Ingress reads the settings for itself.

import { suggestion } from '../../../base/spelling.ts';
import type { Resource } from '../../../model/resource.ts';
import { useService } from '../../core/backends/use.ts';
import { entityId } from '../../core/ids.ts';
import type { NginxOptions, ObjectName } from '../../core/options.ts';
import { checkListener } from '../../core/stream-listeners.ts';
import type { Translation } from '../../core/translation.ts';
import { GUARDING_KEYS, HONOURED_KEYS, IGNORED_KEYS } from './names.ts';
import { dataOf } from './settings.ts';
import { readSharedSnippets, SNIPPET_KEYS, waiverOf } from './snippets/config-map.ts';
import { isInUse } from './unsupported.ts';
import { isWaived } from './waivers.ts';

const KNOWN = new Set<string>([...HONOURED_KEYS, ...GUARDING_KEYS.keys(), ...IGNORED_KEYS.keys()]);
const SERVICE = /^([a-z\d-]+)\/([a-z\d-]+):([a-z\d-]+)(?::(PROXY)?(?::(PROXY)?)?)?$/i;

const is = ({ metadata }: Resource, named: ObjectName | undefined): boolean =>
  metadata.namespace === named?.namespace && metadata.name === named.name;

export function isNginxConfigMap(resource: Resource, options: NginxOptions): boolean {
  return [options.nginxConfigMap, options.nginxTcpServices, options.nginxUdpServices].some((named) =>
    is(resource, named),
  );
}

function refuseKey(job: Translation, field: string, waiver: string, advice: string): void {
  if (isWaived(job, waiver))
    job.warn(field, `is waived, so Ingresses serve without ${waiver.split(':')[1] ?? 'it'}. It ${advice}`);
  else
    job.closeAsUnsupported(
      field,
      `${advice}. It may guard access, so every Ingress in this dialect answers 503 until it is removed, or waived with --nginx-waive ${waiver}`,
    );
}

function reportKeys(job: Translation): void {
  for (const [key, { refusals, warnings }] of readSharedSnippets(dataOf(job.resource), job.checks).byKey) {
    for (const { directive, cause } of refusals) refuseKey(job, `data.${key}`, waiverOf(key, directive), cause);
    for (const cause of warnings) job.warn(`data.${key}`, cause);
  }
  for (const [name, value] of dataOf(job.resource)) {
    const [field, guard, advice] = [`data.${name}`, GUARDING_KEYS.get(name), IGNORED_KEYS.get(name)];
    if (SNIPPET_KEYS.has(name)) continue;
    if (guard && isInUse(value)) refuseKey(job, field, name, guard);
    else if (advice) job.warn(field, `has no effect: ${advice}`);
    else if (!KNOWN.has(name))
      job.warn(field, `unknown key, so it has no effect${suggestion(name, KNOWN) || '; remove it'}`);
    else if (name === 'use-forwarded-headers' && isInUse(value))
      job.warn(
        field,
        "sets only the client's address; to have the other X-Forwarded-* headers believed, name the load balancer in --trusted-proxies",
      );
  }
}

/** A bad entry leaves the others serving. */
function translateServices(job: Translation, transport: 'tcp' | 'udp'): void {
  for (const [key, value] of dataOf(job.resource)) {
    const field = `data.${key}`;
    const [, namespace, name, port, decodes, encodes] = SERVICE.exec(value) ?? [];
    if (!/^[1-9]\d*$/.test(key) || Number(key) > 65_535)
      job.closeAsUnsupported(field, 'is not served; make the key a port from 1 to 65535');
    else if (!namespace || !name || !port)
      job.closeAsUnsupported(field, 'is not served; write it as NAMESPACE/SERVICE:PORT');
    else if (encodes)
      job.closeAsUnsupported(
        field,
        'is not served, since backends cannot be sent the PROXY protocol; turn it off in the backend, and remove the last PROXY',
      );
    else {
      if (decodes) job.warn(field, 'PROXY has no effect here; use --proxy-protocol with --trusted-proxies');
      const upstream_id = useService(job, { namespace, name, port, transport }, field).id;
      const route = { server_port: Number(key), transport, upstream_id, labels: job.labels };
      checkListener(job, route, field);
      job.emit(
        { kind: 'stream_routes', id: entityId(job.origin, `${transport}-${key}`), value: route, origin: job.origin },
        field,
      );
    }
  }
}

export function translateNginxConfigMap(job: Translation): void {
  const { resource, options } = job;
  if (is(resource, options.nginxConfigMap)) reportKeys(job);
  if (is(resource, options.nginxTcpServices)) translateServices(job, 'tcp');
  if (is(resource, options.nginxUdpServices)) translateServices(job, 'udp');
}
