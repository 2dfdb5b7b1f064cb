import { isObject, type JsonObject, parseJson } from '../base/json.ts';
import { apiVersionOf, type KindInfo } from '../model/api-kind.ts';
import type { ResourceMetadata } from '../model/resource.ts';
import { type Credentials, findCredentials } from './credentials.ts';
import { KubeError, refusal } from './errors.ts';
import { type Exchange, Transport } from './transport.ts';

export { hasStatus, KubeError } from './errors.ts';

const TIMEOUT_MS = 15_000;
const EVENT_TYPES = ['ADDED', 'MODIFIED', 'DELETED', 'BOOKMARK'];
const PATCH_TYPES = {
  merge: 'application/merge-patch+json',
  json: 'application/json-patch+json',
  apply: 'application/apply-patch+yaml',
} as const;

/** An object as the API server sends it. */
export interface KubeObject extends JsonObject {
  metadata: Partial<ResourceMetadata> & JsonObject & { name: string };
}

/** `apiVersion` and `kind` are filled in. */
export interface ObjectToWrite extends JsonObject {
  metadata: { name?: string; namespace?: string; resourceVersion?: string };
}

export interface ObjectName {
  /** Empty or absent for a cluster-scoped kind. */
  namespace?: string;
  name: string;
}

export interface CallOptions {
  /** For each try. */
  timeoutMs?: number;
  /** How long to keep trying again when the server asks for that. `timeoutMs` by default. */
  patienceMs?: number;
  signal?: AbortSignal;
}

export interface WriteOptions extends CallOptions {
  subresource?: string;
  dryRun?: boolean;
}

export interface PatchOptions extends WriteOptions {
  /** `merge` by default. `apply` is server-side apply, which takes over the fields that it names. */
  type?: keyof typeof PATCH_TYPES;
}

export interface Selection {
  /** Absent for all. */
  namespace?: string;
  labelSelector?: string;
  fieldSelector?: string;
  metadataOnly?: boolean;
}

export interface ListOptions extends Selection, CallOptions {
  limit?: number;
  continue?: string;
}

export interface Page {
  items: KubeObject[];
  resourceVersion: string;
  /** Absent on the last page. */
  continue?: string;
}

export interface WatchOptions extends Selection, CallOptions {
  resourceVersion: string;
  /** The server ends the watch after this long. */
  seconds: number;
  /** Silence for this long beyond `seconds` is a stall. */
  graceMs: number;
  onOpen(): void;
  /** `type` is ADDED, MODIFIED, DELETED or BOOKMARK. */
  onEvent(type: string, object: JsonObject, resourceVersion: string): void;
}

type Query = Record<string, string | number | boolean | undefined>;

function isKubeObject(value: unknown): value is KubeObject {
  return isObject(value) && isObject(value.metadata) && typeof value.metadata.name === 'string';
}

function malformed(what: string): KubeError {
  return new KubeError(0, 'Malformed', `the API server sent something that is not ${what}`);
}

/** URLs resolve dots, and an empty name would address the whole collection. */
function segment(name: string): string {
  if (/^\.{0,2}$/.test(name)) throw new KubeError(400, 'BadRequest', `${JSON.stringify(name)} is not a valid name`);
  return `/${encodeURIComponent(name)}`;
}

function pathOf(
  kind: KindInfo,
  { namespace, name }: Partial<ObjectName>,
  query: Query = {},
  subresource?: string,
): string {
  let path = `${kind.group === '' ? '/api' : '/apis'}/${apiVersionOf(kind)}`;
  if (namespace && kind.scope === 'Namespaced') path += `/namespaces${segment(namespace)}`;
  path += `/${kind.plural}${name === undefined ? '' : segment(name)}${subresource ? segment(subresource) : ''}`;
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(query)) if (value !== undefined) search.set(key, String(value));
  return search.size === 0 ? path : `${path}?${search}`;
}

function writePath(kind: KindInfo, target: Partial<ObjectName>, options: WriteOptions, force?: true): string {
  return pathOf(
    kind,
    target,
    { fieldManager: 'portico', dryRun: options.dryRun ? 'All' : undefined, force },
    options.subresource,
  );
}

function exchange(
  method: string,
  path: string,
  options: CallOptions,
  body?: unknown,
  type = 'application/json',
): Exchange {
  const content = body === undefined ? {} : { body: JSON.stringify(body), headers: { 'content-type': type } };
  const { timeoutMs = TIMEOUT_MS, patienceMs = timeoutMs, signal } = options;
  return { method, path, timeoutMs, patienceMs, signal, ...content };
}

function selecting(kind: KindInfo, options: Selection & CallOptions, query: Query, metadataKind: string): Exchange {
  const { namespace, labelSelector, fieldSelector, metadataOnly } = options;
  const request = exchange('GET', pathOf(kind, { namespace }, { labelSelector, fieldSelector, ...query }), options);
  if (metadataOnly)
    request.headers = { accept: `application/json;as=${metadataKind};g=meta.k8s.io;v=v1,application/json` };
  return request;
}

const typed = (kind: KindInfo, object: ObjectToWrite): JsonObject => ({
  apiVersion: apiVersionOf(kind),
  kind: kind.kind,
  ...object,
});

/** Calls to the API server, for any kind. Each obeys `Retry-After` within its patience, and rejects with a `KubeError`. */
export class KubeClient {
  readonly server: string;
  /** The pod's namespace, or the kubeconfig context's. */
  readonly namespace: string;
  readonly #transport: Transport;

  /** Finds credentials, and sends nothing yet. */
  static async connect(options: { kubeconfig?: string } = {}): Promise<KubeClient> {
    return new KubeClient(await findCredentials(options.kubeconfig));
  }

  constructor(credentials: Credentials) {
    this.server = credentials.server;
    this.namespace = credentials.namespace;
    this.#transport = new Transport(credentials);
  }

  async get(kind: KindInfo, target: ObjectName, options: CallOptions = {}): Promise<KubeObject> {
    return this.#object(exchange('GET', pathOf(kind, target), options));
  }

  /** One page, or everything if there is no `limit`. */
  async list(kind: KindInfo, options: ListOptions = {}): Promise<Page> {
    const query = { limit: options.limit, continue: options.continue };
    const reply = await this.#transport.json(selecting(kind, options, query, 'PartialObjectMetadataList'));
    if (!isObject(reply) || !isObject(reply.metadata)) throw malformed('a list');
    const { resourceVersion, continue: next } = reply.metadata;
    const items = reply.items === null ? [] : reply.items;
    if (typeof resourceVersion !== 'string' || !Array.isArray(items)) throw malformed('a list');
    const token = typeof next === 'string' && next !== '' ? next : undefined;
    return { items: items.filter(isKubeObject), resourceVersion, continue: token };
  }

  async create(kind: KindInfo, object: ObjectToWrite, options: WriteOptions = {}): Promise<KubeObject> {
    const path = writePath(kind, { namespace: object.metadata.namespace }, options);
    return this.#object(exchange('POST', path, options, typed(kind, object)));
  }

  /** Status 409 if `metadata.resourceVersion` is given and is no longer current. */
  async replace(kind: KindInfo, object: ObjectToWrite, options: WriteOptions = {}): Promise<KubeObject> {
    const { namespace, name = '' } = object.metadata;
    return this.#object(exchange('PUT', writePath(kind, { namespace, name }, options), options, typed(kind, object)));
  }

  async patch(kind: KindInfo, target: ObjectName, patch: unknown, options: PatchOptions = {}): Promise<KubeObject> {
    const { type = 'merge' } = options;
    const path = writePath(kind, target, options, type === 'apply' || undefined);
    return this.#object(exchange('PATCH', path, options, patch, PATCH_TYPES[type]));
  }

  /** Status 409 if `target.resourceVersion` is given and is no longer current. */
  async delete(
    kind: KindInfo,
    target: ObjectName & { resourceVersion?: string },
    options: CallOptions = {},
  ): Promise<void> {
    const { resourceVersion } = target;
    const body = resourceVersion === undefined ? undefined : { preconditions: { resourceVersion } };
    await this.#transport.json(exchange('DELETE', pathOf(kind, target), options, body));
  }

  /** Resolves when the server ends the watch. An ERROR event rejects, with the event's status. */
  async watch(kind: KindInfo, options: WatchOptions): Promise<void> {
    const { resourceVersion, seconds, graceMs, onOpen, onEvent } = options;
    const query = { watch: true, allowWatchBookmarks: true, resourceVersion, timeoutSeconds: seconds };
    const request = selecting(kind, options, query, 'PartialObjectMetadata');
    await this.#transport.lines(request, seconds * 1000 + graceMs, onOpen, (line) => {
      const event = parseJson(line);
      if (!isObject(event) || typeof event.type !== 'string' || !isObject(event.object)) throw malformed('an event');
      const { type, object } = event;
      if (type === 'ERROR') throw refusal(typeof object.code === 'number' ? object.code : 500, object);
      if (
        !EVENT_TYPES.includes(type) ||
        !isObject(object.metadata) ||
        typeof object.metadata.resourceVersion !== 'string'
      )
        throw malformed('an event');
      onEvent(type, object, object.metadata.resourceVersion);
    });
  }

  close(): void {
    this.#transport.close();
  }

  async #object(request: Exchange): Promise<KubeObject> {
    const reply = await this.#transport.json(request);
    if (!isKubeObject(reply)) throw malformed('an object');
    return reply;
  }
}

export const connect = KubeClient.connect;
