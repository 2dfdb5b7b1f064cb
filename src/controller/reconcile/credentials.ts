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

export const oldestCredentialWins: ConflictRule = (rivals) => {
  let oldest: ServedEntity | undefined;
  for (const placed of rivals) if (!oldest || bySeniority(placed.entity, oldest.entity) < 0) oldest = placed;
  return (placed) => (oldest && usernameOf(oldest) !== usernameOf(placed) ? oldest : undefined);
};

export function credentialProblem({ credential, losses }: ServedCredential): Problem | undefined {
  const [holder] = losses?.values() ?? [];
  if (!holder) return undefined;
  const cause = `this ${credential.plugin} credential already belongs to consumer ${usernameOf(holder)}`;
  return { severity: 'unresolved', field: credential.field, cause };
}
