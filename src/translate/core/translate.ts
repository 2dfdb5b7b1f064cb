import { messageOf } from '../../base/json.ts';
import { PARENT_KINDS } from '../../model/entity.ts';
import { type Resource, STANDALONE } from '../../model/resource.ts';
import type { Environment, Ownership } from './environment.ts';
import { failClosed } from './fail-closed.ts';
import { Translation } from './translation.ts';

/** An object asks only about kinds of an earlier stage, so translating stage by stage does each object once. */
export const STAGES = { settings: 0, upstreams: 1, pluginSets: 2, consumers: 3, routes: 4 } as const;
export const STAGE_COUNT = Object.keys(STAGES).length;

/** How the objects of one kind become entities. What its functions look up is tracked, and redone when that changes. */
export interface Translator {
  readonly stage: number;
  owns(resource: Resource, environment: Environment): Ownership;
  translate(job: Translation): void;
}

function hasUsableName({ apiVersion, kind, metadata }: Resource): boolean {
  // Its translator checks the form of its id, which has a slash.
  if (apiVersion === STANDALONE && kind === 'secrets') return true;
  const name =
    apiVersion === STANDALONE && PARENT_KINDS.has(kind) ? metadata.name.replace(`/${kind}/`, '') : metadata.name;
  return !name.includes('/') && !metadata.namespace.includes('/');
}

/** Never throws. If the object is rejected, its broken parts come out closed. */
export function translate(translator: Translator, resource: Resource, environment: Environment): Translation {
  const job = new Translation(resource, environment);
  if (resource.unreadable !== undefined) job.error('', resource.unreadable);
  try {
    if (hasUsableName(resource)) translator.translate(job);
    else job.error(resource.apiVersion === STANDALONE ? 'id' : 'metadata', 'must not hold a slash in a name');
  } catch (error) {
    job.error('', `could not be translated: ${messageOf(error)}`);
  }
  if (job.rejection) failClosed(job);
  return job;
}
