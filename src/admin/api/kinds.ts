// How the kinds differ in the Admin API, and the paths that name them.
import { type EntityKind, isEntityKind, PARENT_KINDS } from '../../model/entity.ts';
import type { Identity } from '../store/record.ts';
import { Refusal } from './reply.ts';

interface KindRules {
  singular: string;
  /** The methods allowed besides GET, PUT and DELETE. */
  methods: readonly string[];
  /** The fields that `?filter=` can name. */
  filters?: readonly string[];
}

const TARGETS = ['service_id', 'upstream_id'];

export const RULES: Record<EntityKind, KindRules> = {
  routes: { singular: 'route', methods: ['POST', 'PATCH'], filters: TARGETS },
  services: { singular: 'service', methods: ['POST', 'PATCH'] },
  upstreams: { singular: 'upstream', methods: ['POST', 'PATCH'] },
  consumers: { singular: 'consumer', methods: [] },
  credentials: { singular: 'credential', methods: [] },
  graphql_cost_decorations: { singular: 'graphql cost decoration', methods: ['POST', 'PATCH'] },
  consumer_groups: { singular: 'consumer_group', methods: ['PATCH'] },
  plugin_configs: { singular: 'plugin_config', methods: ['PATCH'] },
  global_rules: { singular: 'global_rule', methods: ['PATCH'] },
  plugin_metadata: { singular: 'plugin_metadata', methods: [] },
  ssls: { singular: 'ssl', methods: ['POST', 'PATCH'] },
  stream_routes: { singular: 'stream_route', methods: ['POST'], filters: TARGETS },
  protos: { singular: 'proto', methods: ['POST'] },
  secrets: { singular: 'secret', methods: ['PATCH'] },
  // No path names these: see `isEntityKind`.
  listeners: { singular: 'listener', methods: [] },
  server_settings: { singular: 'server_settings', methods: [] },
};

/** What the path of a call names. */
export interface Target {
  kind: EntityKind;
  /** The parent's id, for a kind that has one. */
  owner?: string;
  /** The type of manager, for secrets. */
  manager?: string;
  /** The last part of the id, if the path has one. */
  name?: string;
  subPath: string[];
}

const unsupportedKind = (word: string): Refusal => new Refusal(404, `Unsupported resource type: ${word}`);

export function kindNamed(word: string): EntityKind {
  if (word === 'ssl') return 'ssls';
  if (isEntityKind(word)) return word;
  throw unsupportedKind(word);
}

export function parseTarget([word = '', name, ...subPath]: readonly string[]): Target {
  const kind = kindNamed(word);
  if (PARENT_KINDS.has(kind)) throw unsupportedKind(word);
  if (kind === 'secrets') return { kind, manager: name, name: subPath[0], subPath: subPath.slice(1) };
  const [child = ''] = subPath;
  if (PARENT_KINDS.get(child) !== kind) return { kind, name, subPath };
  return { kind: kindNamed(child), owner: name, name: subPath[1], subPath: subPath.slice(2) };
}

export function identityOf({ kind, owner, manager }: Target, name: string): Identity {
  if (manager !== undefined) return { kind, id: `${manager}/${name}` };
  return { kind, id: owner === undefined ? name : `${owner}/${kind}/${name}` };
}

/** The object's key in APISIX's etcd, which replies carry. */
export function keyOf({ kind, id }: Identity): string {
  return `/apisix/${PARENT_KINDS.get(kind) ?? kind}/${id}`;
}

export const describe = ({ kind, id }: Identity): string => `${RULES[kind].singular} [${id}]`;
