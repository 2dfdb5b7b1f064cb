// The Admin API's objects, as the editor reads and writes them.
import type { JsonObject as Fields } from '../../../base/json.ts';
import { callWithKey, Refused } from '../data/api.ts';

export interface Target {
  kind: string;
  /** A credential's is `USERNAME/credentials/NAME`. */
  id: string;
}

export interface Stored {
  fields: Fields;
  modifiedIndex: number;
}

const PREFIX = 'apisix/admin';
/** The Admin API keeps the stored secret wherever it gets this back. */
const REDACTED = '[redacted]';
const upstream = { nodes: [{ host: 'backend.example.com', port: 80, weight: 1 }] };

/** What a new object of each kind starts from. */
export const TEMPLATES: Readonly<Record<string, Fields>> = {
  routes: { uri: '/*', upstream },
  services: { upstream },
  upstreams: upstream,
  consumers: { plugins: { 'key-auth': {} } },
  credentials: { plugins: { 'key-auth': {} } },
  consumer_groups: { plugins: {} },
  plugin_configs: { plugins: {} },
  global_rules: { plugins: {} },
  plugin_metadata: {},
  ssls: { snis: ['example.com'] },
  stream_routes: { server_port: 9100, upstream },
  protos: {},
};

/** The fields that a form starts with, in this order. Others show once they are set or added. */
export const USUAL_FIELDS: Readonly<Record<string, string[]>> = {
  routes: ['name', 'host', 'uri', 'methods', 'upstream_id', 'upstream'],
  services: ['name', 'hosts', 'upstream_id', 'upstream'],
  upstreams: ['name', 'nodes', 'type', 'scheme'],
  consumers: ['desc', 'group_id'],
  ssls: ['snis', 'cert', 'key'],
  stream_routes: ['server_port', 'sni', 'upstream_id', 'upstream'],
};

export const canDisable = ({ kind }: Target): boolean => kind === 'routes' || kind === 'ssls';

/** Throws if the id would name something else. */
function escapedId({ kind, id }: Target): string {
  const steps = id.split('/');
  if (kind === 'credentials' && (steps.length !== 3 || steps[1] !== 'credentials'))
    throw new Error('The id must be USERNAME/credentials/NAME.');
  if ((kind !== 'credentials' && steps.length > 1) || steps.some((step) => /^\.{0,2}$/.test(step)))
    throw new Error(id === '' ? 'Give it an id.' : 'The id must be a name with no slash.');
  return steps.map(encodeURIComponent).join('/');
}

const pathOf = (target: Target): string =>
  `${PREFIX}/${target.kind === 'credentials' ? 'consumers' : target.kind}/${escapedId(target)}`;

/** Redacted, and without the fields that the Admin API fills in. `undefined` if there is no such object. */
export async function read(target: Target): Promise<Stored | undefined> {
  try {
    const response = await callWithKey(`${pathOf(target)}?redact=true`);
    const { value, modifiedIndex }: { value: Fields; modifiedIndex: number } = await response.json();
    const { id, username, create_time, update_time, ...fields } = value;
    if (target.kind === 'ssls') fields.key = REDACTED;
    if (target.kind === 'ssls' && Array.isArray(fields.certs)) fields.keys = fields.certs.map(() => REDACTED);
    return { fields, modifiedIndex };
  } catch (error) {
    if (error instanceof Refused && error.status === 404) return undefined;
    throw error;
  }
}

/** Throws at an error, and gives the warnings. */
export async function validate(target: Target, fields: Fields): Promise<string[]> {
  const name = target.id.split('/').at(-1);
  const body = { [target.kind === 'consumers' ? 'username' : 'id']: name, ...fields };
  const response = await callWithKey(`${PREFIX}/schema/validate/${target.kind}/${escapedId(target)}`, 'POST', body);
  const { warnings }: { warnings: string[] } = await response.json();
  return warnings;
}

/** `earlier` is the version that was edited. Throws if the stored object has changed since. */
export async function write(target: Target, fields: Fields, earlier: Stored | undefined): Promise<void> {
  const present = await read(target);
  if (present?.modifiedIndex !== earlier?.modifiedIndex)
    throw new Error(
      earlier ? 'Somebody has changed it since you opened it.' : 'An object with this id exists already.',
    );
  await callWithKey(pathOf(target), 'PUT', fields);
}

export const setEnabled = (target: Target, isEnabled: boolean): Promise<Response> =>
  callWithKey(pathOf(target), 'PATCH', { status: Number(isEnabled) });

export const remove = (target: Target): Promise<Response> => callWithKey(pathOf(target), 'DELETE');
