// The addresses that an APISIX `config.yaml` listens on.
import { formatAddress } from '../../../base/address.ts';
import { isObject } from '../../../base/json.ts';
import type { Written } from '../../../base/schema.ts';
import { type Conversion, SCALAR, TEXT } from './conversion.ts';

const MOST_PORTS_IN_RANGE = 1024;
const SWITCH = { type: 'boolean' } as const;
const PORTS = { anyOf: [SCALAR, { type: 'array', items: SCALAR }] } as const;
const httpEntry = {
  anyOf: [
    SCALAR,
    {
      type: 'object',
      properties: { ip: TEXT, port: PORTS, enable_http2: SWITCH, enable_http3: SWITCH },
      additionalProperties: false,
    },
  ],
} as const;
const httpEntries = { anyOf: [SCALAR, { type: 'array', items: httpEntry }] } as const;
const streamEntry = {
  type: 'object',
  properties: { addr: SCALAR, tls: SWITCH, proxy_protocol: SWITCH, proxy_protocol_to_upstream: SWITCH },
  required: ['addr'],
  additionalProperties: false,
} as const;

/** nginx takes an IPv6 address in brackets. */
export function addressOf(ip: string | undefined, port: string | number): string {
  const host = ip?.replace(/^\[(.*)\]$/, '$1');
  return `${formatAddress({ host, port: 0 }).slice(0, -1)}${port}`;
}

/** A section with an `ip` and a `port`. */
export function takeAddress(file: Conversion, key: string, ip: string, port: number): string {
  return addressOf(file.take(`${key}.ip`, TEXT) ?? ip, file.take(`${key}.port`, SCALAR) ?? port);
}

/** With no host, Portico listens on IPv6 too. */
function anyHost(file: Conversion): string | undefined {
  return file.isOn('apisix.enable_ipv6') === false ? '0.0.0.0' : undefined;
}

function httpAddresses(file: Conversion, key: string, usualPort: number): string[] | undefined {
  const entries = file.take(key, httpEntries);
  if (entries === undefined) return undefined;
  return [entries].flat().flatMap((entry, index) => {
    const { ip, port = usualPort, enable_http3 } = typeof entry === 'object' ? entry : { port: entry };
    if (enable_http3) file.unhonoured.push({ field: `${key}[${index}].enable_http3`, cause: 'there is no HTTP/3' });
    return [port].flat().map((one) => (/:/.test(`${one}`) ? `${one}` : addressOf(ip ?? anyHost(file), one)));
  });
}

/** `PORT`, `HOST:PORT`, or either with a range of ports. */
function streamAddresses(file: Conversion, key: string, written: string | number): string[] {
  const [, host, first = '', last = first] =
    /^(?:(.+):)?(\d+)(?:-(\d+))?$/.exec(String(written)) ?? file.fail(key, 'must be [HOST:]PORT or [HOST:]FIRST-LAST');
  const length = Number(last) - Number(first) + 1;
  if (!(length >= 1 && length <= MOST_PORTS_IN_RANGE)) file.fail(key, `a range has 1 to ${MOST_PORTS_IN_RANGE} ports`);
  return Array.from({ length }, (_, index) => addressOf(host ?? anyHost(file), Number(first) + index));
}

/** Returns the ports that expect a PROXY header. */
function convertStreams(file: Conversion): string[] {
  const key = 'apisix.stream_proxy';
  const isProxiedByDefault = file.isOn('apisix.proxy_protocol.enable_tcp_pp');
  const noProxyHeader = 'no PROXY header is sent to backends';
  file.skip('apisix.proxy_protocol.enable_tcp_pp_to_upstream', noProxyHeader, false);
  const entries = file.take(`${key}.tcp`, { type: 'array', items: { anyOf: [SCALAR, streamEntry] } }) ?? [];
  const listeners = entries.flatMap((written, index) => {
    const entry: Written<typeof streamEntry> = typeof written === 'object' ? written : { addr: written };
    const at = `${key}.tcp[${index}]`;
    if (entry.proxy_protocol_to_upstream)
      file.unhonoured.push({ field: `${at}.proxy_protocol_to_upstream`, cause: noProxyHeader });
    return streamAddresses(file, at, entry.addr).map((address) => ({ ...entry, address }));
  });
  const addressesOf = (wanted: typeof listeners): string[] => wanted.map(({ address }) => address);
  file.set('tcp', addressesOf(listeners.filter(({ tls }) => !tls)), `${key}.tcp`);
  file.set('tcp-tls', addressesOf(listeners.filter(({ tls }) => tls)), `${key}.tcp`);
  const udp = file.take(`${key}.udp`, { type: 'array', items: SCALAR }) ?? [];
  file.set(
    'udp',
    udp.flatMap((entry, index) => streamAddresses(file, `${key}.udp[${index}]`, entry)),
    `${key}.udp`,
  );
  const proxied = listeners.filter(({ proxy_protocol }) => proxy_protocol ?? isProxiedByDefault);
  return addressesOf(proxied).map((address) => address.slice(address.lastIndexOf(':') + 1));
}

/** Which kinds of traffic the instance carries. */
export function proxyModeOf(file: Conversion): { http: boolean; stream: boolean } {
  const mode = file.take('apisix.proxy_mode', { enum: ['http', 'stream', 'http&stream'] });
  // Before `proxy_mode`, the section itself turned streams on.
  const only = file.isOn('apisix.stream_proxy.only');
  if (file.peek('deployment.role') === 'control_plane') return { http: false, stream: false };
  if (mode === undefined && only !== undefined) return { http: !only, stream: true };
  return { http: mode !== 'stream', stream: mode !== undefined && mode !== 'http' };
}

export function convertListeners(file: Conversion): void {
  const mode = proxyModeOf(file);
  const proxied: (string | number)[] = [];
  const convertHttp = (flag: 'http' | 'https', key: string, addresses: string[], isOn: boolean): void => {
    const port = file.take(`apisix.proxy_protocol.listen_${flag}_port`, SCALAR);
    const all = port === undefined ? addresses : [...addresses, addressOf(anyHost(file), port)];
    const [first = 'off', ...others] = isOn ? new Set(all) : [];
    if (isOn && port !== undefined) proxied.push(port);
    file.set(flag, first, key);
    file.set(`extra-${flag}`, others, key);
  };
  const plain = httpAddresses(file, 'apisix.node_listen', 9080) ?? [addressOf(anyHost(file), 9080)];
  convertHttp('http', 'apisix.node_listen', plain, mode.http);
  const older = httpAddresses(file, 'apisix.ssl.listen_port', 9443);
  const secure = httpAddresses(file, 'apisix.ssl.listen', 9443) ?? older ?? [addressOf(anyHost(file), 9443)];
  convertHttp('https', 'apisix.ssl.listen', secure, file.isOn('apisix.ssl.enable') !== false && mode.http);

  if (mode.stream) proxied.push(...convertStreams(file));
  else {
    for (const key of ['stream_proxy', 'proxy_protocol.enable_tcp_pp', 'proxy_protocol.enable_tcp_pp_to_upstream'])
      file.skip(`apisix.${key}`, 'has no effect, as in APISIX, unless proxy_mode includes stream', false);
  }
  file.set('proxy-protocol', proxied, 'apisix.proxy_protocol');

  const control = takeAddress(file, 'apisix.control', '127.0.0.1', 9090);
  file.set('control', file.isOn('apisix.enable_control') === false ? 'off' : control, 'apisix.control');
  const probes = takeAddress(file, 'apisix.status', '127.0.0.1', 7085);
  if (isObject(file.peek('apisix.status'))) file.set('probes', probes, 'apisix.status');
  const metrics = takeAddress(file, 'plugin_attr.prometheus.export_addr', '127.0.0.1', 9091);
  const isExported = file.isOn('plugin_attr.prometheus.enable_export_server') !== false;
  file.set('status', isExported ? metrics : 'off', 'plugin_attr.prometheus.export_addr');
}
