// Finds the consumers that share a credential. The engine gives it to the older one.

import type { Problem } from '../../base/problem.ts';
import { splitCredentialId } from '../../model/consumer.ts';
import { bySeniority } from '../../model/entity.ts';
import type { Judge } from './contest.ts';
import type { Placed, PlacedCredential } from './units.ts';

export function usernameOf({ entity }: Placed): string {
  return entity.kind === 'credentials' ? splitCredentialId(entity.id).username : entity.id;
}

export function credentialKey({ entity, credential }: PlacedCredential): string {
  const tenant = (entity.kind === 'consumers' && entity.value.tenant) || '';
  return JSON.stringify([tenant, credential.plugin, credential.key]);
}

export const judgeCredentials: Judge = (rivals) => {
  let oldest: Placed | undefined;
  for (const placed of rivals) if (!oldest || bySeniority(placed.entity, oldest.entity) < 0) oldest = placed;
  return (placed) => (oldest && usernameOf(oldest) !== usernameOf(placed) ? oldest : undefined);
};

export function credentialProblem({ credential, losses }: PlacedCredential): Problem | undefined {
  const [holder] = losses?.values() ?? [];
  if (!holder) return undefined;
  const cause = `this ${credential.plugin} credential already belongs to consumer ${usernameOf(holder)}`;
  return { severity: 'unresolved', field: credential.field, cause };
}
