// `ssl-passthrough`: TLS for a host goes to its backend unopened.
import type { StreamRoute } from '../../../model/route.ts';
import { useService } from '../../core/backends/use.ts';
import { entityId } from '../../core/ids.ts';
import { PluginBuilder } from '../../core/plugins/builder.ts';
import { checkListener } from '../../core/stream-listeners.ts';
import type { ServiceBackend } from '../../core/upstream-request.ts';
import { compact } from '../../core/values.ts';
import { type AddressRules, addressRestriction } from './access.ts';
import type { Name } from './names.ts';
import type { IngressSettings } from './settings.ts';
import { isWaived } from './waivers.ts';

const NEEDING_HTTP: Name[] = ['auth-type', 'auth-url', 'auth-tls-secret'];

/** Whether the Ingress asks for it. Guards that cannot see into TLS are refused. */
export function readPassthrough(settings: IngressSettings, rules: AddressRules): boolean {
  if (!settings.flag('ssl-passthrough')) return false;
  // As in ingress-nginx without --enable-ssl-passthrough. TLS then ends here, and every guard applies.
  if (isWaived(settings.job, 'ssl-passthrough')) {
    settings.warn('ssl-passthrough', 'is waived, so Portico ends TLS; remove it');
    return false;
  }
  const hasTwoLists = rules.allowed !== undefined && rules.denied.length + rules.blocked.length > 0;
  const unkept: Name[] = [
    ...NEEDING_HTTP.filter((name) => settings.isAnnotated(name)),
    ...(hasTwoLists ? [rules.from] : []),
  ];
  if (settings.text('global-auth-url') && settings.flag('enable-global-auth') !== false) unkept.push('global-auth-url');
  for (const name of unkept) {
    const advice = `keeps ${name} from guarding HTTPS${name === rules.from ? ' beside a deny list' : ''}; have the backend do that`;
    settings.refuse('ssl-passthrough', settings.field('ssl-passthrough'), advice);
  }
  return true;
}

export function passThrough(
  settings: IngressSettings,
  rules: AddressRules,
  names: readonly string[],
  backend: ServiceBackend | undefined,
): void {
  const { job } = settings;
  const field = settings.field('ssl-passthrough');
  const builder = new PluginBuilder(job, 'stream');
  const restriction = addressRestriction(rules.allowed ? { ...rules, denied: [], blocked: [] } : rules);
  if (restriction) builder.add(restriction.plugin, restriction.config, { name: field, config: field });
  const viaClusterIp = settings.flag('service-upstream');
  const upstream_id = backend && useService(job, { ...backend, viaClusterIp, transport: 'tcp' }, field).id;
  // Stream listeners are for other routes.
  const server_port = job.options.listeners?.find(({ flag }) => flag === 'https')?.port || undefined;
  for (const sni of names) {
    const { plugins } = builder;
    const route: StreamRoute = compact({
      sni,
      server_port,
      tls_passthrough: true,
      upstream_id,
      plugins,
      labels: job.labels,
      closed: settings.closed,
    });
    checkListener(job, route, field);
    job.emit(
      { kind: 'stream_routes', id: entityId(job.origin, `passthrough-${sni}`), value: route, origin: job.origin },
      field,
    );
  }
}
