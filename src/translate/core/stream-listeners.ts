import type { StreamRoute } from '../../model/route.ts';
import type { Translation } from './translation.ts';

/** Why no listener can give the route a connection, if that is so. */
function whyUnreachable(job: Translation, route: StreamRoute): string | undefined {
  const { server_port: port, transport, sni, tls_passthrough: passes } = route;
  // Port 0 stands for one that is not known yet.
  const listeners = job.options.listeners?.filter((one) => port === undefined || one.port === port || one.port === 0);
  if (listeners === undefined) return undefined;
  const where = port === undefined ? 'any port' : `port ${port}`;
  const lacks = (...flags: string[]): string | undefined =>
    listeners.some(({ flag }) => flags.includes(flag))
      ? undefined
      : `gets no traffic, since no ${flags.map((flag) => `--${flag}`).join(' or ')} listener is on ${where}`;
  if (transport === 'udp') return lacks('udp');
  if (sni !== undefined) return passes ? lacks('tcp', 'tcp-tls', 'https') : lacks('tcp-tls');
  return transport === 'tcp' || passes ? lacks('tcp', 'tcp-tls') : lacks('tcp', 'tcp-tls', 'udp');
}

export function checkListener(job: Translation, route: StreamRoute, field: string): void {
  const cause = whyUnreachable(job, route);
  if (cause !== undefined) job.warn(field, cause);
}
