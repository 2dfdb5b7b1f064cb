import type { Infer } from '../../../sdk/index.ts';

const mode = { enum: ['off', 'monitor', 'block'] } as const;
const amount = { type: 'integer', minimum: 0 } as const;

const settings = {
  connect_timeout: { ...amount, description: 'Milliseconds to connect to a detector.' },
  send_timeout: { ...amount, description: 'Milliseconds to send it a request.' },
  read_timeout: { ...amount, description: 'Milliseconds to wait for its verdict.' },
  req_body_size: { ...amount, description: 'How many KiB of a body it gets.' },
  keepalive_size: { ...amount, description: 'Idle connections that a thread keeps for a route, up to 1,024.' },
  keepalive_timeout: { ...amount, description: 'Milliseconds that one may idle.' },
  real_client_ip: { description: "Report the client's address, and not that of a proxy in front.", type: 'boolean' },
} as const;

export const schema = {
  type: 'object',
  properties: {
    mode: { ...mode, description: "`monitor` only logs what `block` refuses. By default, the metadata's." },
    match: {
      description: 'A request is checked if any item matches, or if there is none.',
      type: 'array',
      items: { type: 'object', properties: { vars: { description: 'Conditions that must all hold.', type: 'array' } } },
    },
    append_waf_resp_header: {
      description: 'Report the outcome in `X-APISIX-CHAITIN-WAF` and its `-TIME`, `-STATUS` and `-ACTION` headers.',
      type: 'boolean',
      default: true,
    },
    append_waf_debug_header: { description: 'Add `-SERVER` and `-ERROR` to those.', type: 'boolean', default: false },
    config: { description: "Settings in place of the metadata's.", type: 'object', properties: settings },
  },
} as const;

export const metadataSchema = {
  type: 'object',
  properties: {
    mode: { ...mode, description: 'For routes that set none. By default, `monitor`.' },
    nodes: {
      description: 'The detectors, which are used in turn.',
      type: 'array',
      items: {
        type: 'object',
        properties: {
          host: { description: 'A name, an address or `unix:PATH`.', type: 'string', pattern: '^[\\w.\\[\\]:/-]+$' },
          port: { description: 'The port.', type: 'integer', minimum: 1, maximum: 65535, default: 80 },
        },
        required: ['host'],
      },
      minItems: 1,
    },
    config: {
      description: 'Settings for all routes.',
      type: 'object',
      properties: {
        connect_timeout: { ...settings.connect_timeout, default: 1000 },
        send_timeout: { ...settings.send_timeout, default: 1000 },
        read_timeout: { ...settings.read_timeout, default: 1000 },
        req_body_size: { ...settings.req_body_size, default: 1024 },
        keepalive_size: { ...settings.keepalive_size, default: 256 },
        keepalive_timeout: { ...settings.keepalive_timeout, default: 60000 },
        real_client_ip: { ...settings.real_client_ip, default: true },
      },
      default: {},
    },
  },
  required: ['nodes'],
} as const;

type Metadata = Infer<typeof metadataSchema>;
export type Detector = Metadata['nodes'][number];
export type Settings = Metadata['config'];
