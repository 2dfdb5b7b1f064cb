import type { CheckTools, Fault, Infer, Problem } from '../../../sdk/index.ts';
import { durationSchema, sizeSchema } from '../../kit/units.ts';

const parts = { type: 'array', minItems: 1, items: { type: 'string', pattern: '^([^$].+|\\$\\w+)$' } } as const;
const off = { type: 'boolean', default: false } as const;

export const schema = {
  type: 'object',
  properties: {
    cache_strategy: { description: 'Where bodies are kept.', enum: ['disk', 'memory'], default: 'disk' },
    cache_zone: {
      description: 'The zone, which must be of the same kind as the strategy.',
      type: 'string',
      minLength: 1,
      maxLength: 100,
      default: 'disk_cache_one',
    },
    cache_key: {
      ...parts,
      description: '`$variables` and plain texts that tell requests apart.',
      default: ['$host', '$request_uri'],
    },
    cache_bypass: { ...parts, description: 'If any of these is neither empty nor `0`, the cache is bypassed.' },
    no_cache: { ...parts, description: 'If any of these is neither empty nor `0`, the reply is not stored.' },
    cache_method: {
      description: 'The methods to cache.',
      type: 'array',
      minItems: 1,
      uniqueItems: true,
      items: { enum: ['GET', 'POST', 'HEAD'] },
      default: ['GET', 'HEAD'],
    },
    cache_http_status: {
      description: 'The statuses to store.',
      type: 'array',
      minItems: 1,
      uniqueItems: true,
      items: { type: 'integer', minimum: 200, maximum: 599 },
      default: [200, 301, 404],
    },
    hide_cache_headers: { ...off, description: "Hide the backend's `Cache-Control` and `Expires` from the client." },
    consumer_isolation: { description: 'Give each caller entries of its own.', type: 'boolean', default: true },
    cache_ttl: {
      description: 'Seconds for which an entry in memory is fresh.',
      type: 'integer',
      minimum: 1,
      default: 300,
    },
    cache_control: {
      ...off,
      description: "In memory: obey the client's `Cache-Control`, and take the lifetime from the backend's headers.",
    },
    cache_set_cookie: { ...off, description: 'In memory: store replies that have `Set-Cookie`, cookie and all.' },
    max_resp_body_size: {
      description: 'In memory: a body of this many bytes or more is not stored.',
      type: 'integer',
      minimum: 1,
      default: 67108864,
    },
  },
} as const;

const zoneSchema = {
  type: 'object',
  properties: {
    name: { description: 'What `cache_zone` names.', type: 'string', minLength: 1, maxLength: 100 },
    memory_size: {
      ...sizeSchema,
      description: 'Memory for entries, or for the headers of those on disk.',
      default: '50m',
    },
    disk_size: { ...sizeSchema, description: 'Room for bodies on disk. With this or `disk_path`, it is a disk zone.' },
    disk_path: {
      description: "Where the zone's folder is made. By default, the temporary folder.",
      type: 'string',
      minLength: 1,
    },
    cache_levels: {
      description: "nginx's layout of folders. It has no effect, and the log says so.",
      type: ['string', 'number'],
    },
  },
  required: ['name'],
} as const;

export const attributesSchema = {
  type: 'object',
  properties: {
    cache_ttl: {
      ...durationSchema,
      description: 'How long an entry on disk is fresh if its reply does not say.',
      default: '10s',
    },
    zones: {
      description: 'More zones, or other sizes for the two that exist.',
      type: 'array',
      items: zoneSchema,
      default: [],
    },
  },
} as const;

export type Config = Infer<typeof schema>;
export type Attributes = Infer<typeof attributesSchema>;
type Zone = Infer<typeof zoneSchema>;

export const DEFAULT_DISK_SIZE = '1G';
const DEFAULT_ZONES: Zone[] = [
  { name: 'disk_cache_one', memory_size: '50m', disk_size: DEFAULT_DISK_SIZE },
  { name: 'memory_cache', memory_size: '50m' },
];

/** The zone, or why there is none. */
export function findZone({ cache_zone: name, cache_strategy: strategy }: Config, { zones }: Attributes): Zone | string {
  const zone = [...zones, ...DEFAULT_ZONES].find((one) => one.name === name);
  if (!zone) return `cache_zone ${name} not found`;
  const isOnDisk = zone.disk_size !== undefined || zone.disk_path !== undefined;
  return isOnDisk === (strategy === 'disk') ? zone : `invalid or empty cache_zone for cache_strategy: ${strategy}`;
}

export function* check(config: Config, tools: CheckTools<Attributes>): Generator<Fault | Problem> {
  if (config.cache_key.includes('$request_method')) {
    yield { field: 'cache_key', cause: 'cache_key variable $request_method unsupported' };
  }
  const attributes = tools.attributes();
  const zone = attributes && findZone(config, attributes);
  if (typeof zone === 'string') yield { field: 'cache_zone', cause: zone };
  if (config.cache_strategy === 'memory') return;
  for (const field of ['cache_ttl', 'cache_control', 'cache_set_cookie', 'max_resp_body_size'] as const) {
    if (config[field] === schema.properties[field].default) continue;
    yield { severity: 'warning', field, cause: 'has no effect with the strategy disk' };
  }
}
