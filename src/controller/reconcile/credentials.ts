// Finds the consumers that share a credential. The engine gives it to the older one.

import type { Problem } from '../../base/problem.ts';
import { splitCredentialId } from '../../model/consumer.ts';
import { bySeniority } from '../../model/entity.ts';
import type { ConflictRule } from './conflict-index.ts';
import type { ServedCredential, ServedEntity } from './units.ts';

export function usernameOf({ entity }: ServedEntity): string {
  return entity.kind === 'credentials' ? splitCredentialId(entity.id).username : entity.id;
}

export function credentialKey({ entity, credential }: ServedCredential): string {
  const tenant = (entity.kind === 'consumers' && entity.value.tenant) || '';
  return JSON.stringify([tenant, credential.plugin, credential.key]);
}

/** Nothing for a consumer that counts on every listener. */
const groupsOf = ({ entity }: ServedEntity): string[] | undefined =>
  entity.kind === 'consumers' ? entity.value.listener_groups : undefined;

/** Consumers of different Gateways may hold the same credential. */
export function shareListeners(a: ServedEntity, b: ServedEntity): boolean {
  const [ofA, ofB] = [groupsOf(a), groupsOf(b)];
  return !ofA || !ofB || ofA.some((group) => ofB.includes(group));
}

export const oldestCredentialWins: ConflictRule = (rivals) => {
  const oldestOfScope = new Map<string | undefined, ServedEntity>();
  for (const served of rivals.toSorted((a, b) => bySeniority(a.entity, b.entity))) {
    const scope = groupsOf(served)?.join();
    if (!oldestOfScope.has(scope)) oldestOfScope.set(scope, served);
  }
  const candidates = [...oldestOfScope.values()];
  return (served) => {
    const oldest = candidates.find((one) => shareListeners(one, served));
    return oldest && usernameOf(oldest) !== usernameOf(served) ? oldest : undefined;
  };
};

export function credentialProblem({ credential, losses }: ServedCredential): Problem | undefined {
  const [holder] = losses?.values() ?? [];
  if (!holder) return undefined;
  const cause = `this ${credential.plugin} credential already belongs to consumer ${usernameOf(holder)}`;
  return { severity: 'unresolved', field: credential.field, cause };
}
