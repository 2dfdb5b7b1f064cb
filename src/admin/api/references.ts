// Which object still uses another.
import { type EntityKind, PARENT_KINDS } from '../../model/entity.ts';
import { membersOf, valueAt } from '../paths.ts';
import type { Holder } from '../redact.ts';
import type { Identity } from '../store/record.ts';
import { isDeclared } from './declared.ts';
import type { AdminParts } from './parts.ts';

/** The member that refers to each kind. Those that are `nested` also occur in plugins, inline upstreams and `protocol`. */
const REFERRERS: Partial<Record<EntityKind, { field: string; nested?: boolean }>> = {
  services: { field: 'service_id' },
  plugin_configs: { field: 'plugin_config_id' },
  consumer_groups: { field: 'group_id' },
  upstreams: { field: 'upstream_id', nested: true },
  protos: { field: 'proto_id', nested: true },
  stream_routes: { field: 'superior_id', nested: true },
  ssls: { field: 'client_cert_id', nested: true },
};

/** Their members are named by the user. */
const FREE_FORM = ['labels', 'metadata', 'headers'];

export function findUser(parts: AdminParts, { kind, id }: Identity): Identity | undefined {
  const referrer = REFERRERS[kind];
  if (!referrer) return undefined;
  const refers = (value: unknown): boolean => {
    const held = valueAt(value, [referrer.field]);
    if (held === id || (typeof held === 'number' && String(held) === id)) return true;
    return (
      referrer.nested === true && membersOf(value).some(([name, inner]) => !FREE_FORM.includes(name) && refers(inner))
    );
  };
  const holders: Holder[] = [
    ...parts.store.entries().flatMap(({ object }) => object ?? []),
    ...parts.reconciler.entities().filter(({ origin }) => isDeclared(parts, origin)),
  ];
  // An object's children go with it.
  return holders.find((holder) => PARENT_KINDS.get(holder.kind) !== kind && refers(holder.value));
}
