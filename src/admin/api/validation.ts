// Whether an object may be stored. The reconciler validates it, so an accepted object will serve.

import { type JsonObject, messageOf } from '../../base/json.ts';
import { describeFault, type Problem } from '../../base/problem.ts';
import type { Reason } from '../../model/object-problem.ts';
import { resourceOf } from '../store/publisher.ts';
import type { StoredObject } from '../store/record.ts';
import type { AdminParts } from './parts.ts';
import { Refusal, StateRefusal } from './reply.ts';

/** What these lack is on another server, and may come at any time. */
const ONLY_WARNED_OF: readonly Reason[] = ['SecretNotResolved', 'RegistryNotConfigured'];

const summary = (problems: readonly Problem[]): string =>
  `invalid configuration: ${problems.map(describeFault).join('; ')}`;

/** Throws at errors, and at missing references if they count. Returns the warnings. */
export function judge({ reconciler }: AdminParts, object: StoredObject, referencesCount: boolean): string[] {
  const problems = reconciler
    .preview(resourceOf(object))
    .map(
      (problem): Problem => (ONLY_WARNED_OF.includes(problem.reason) ? { ...problem, severity: 'warning' } : problem),
    );
  const of = (wanted: Problem['severity']): Problem[] => problems.filter(({ severity }) => severity === wanted);
  if (of('error').length > 0) throw new Refusal(400, summary(of('error')));
  if (referencesCount && of('unresolved').length > 0) throw new StateRefusal(400, summary(of('unresolved')));
  return of('warning').map(describeFault);
}

/** The reconciler leaves a proto unparsed until a route uses it. A descriptor set in base64 starts with `C`. */
export async function checkProto({ content }: JsonObject): Promise<void> {
  if (typeof content !== 'string' || /^C[A-Za-z\d+/=\s]+$/.test(content)) return;
  const { default: protobuf } = await import('protobufjs');
  try {
    protobuf.parse(content);
  } catch (error) {
    throw new Refusal(400, `invalid content: ${messageOf(error).slice(0, 500)}`);
  }
}
