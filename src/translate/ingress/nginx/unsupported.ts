// Nothing that cannot be honoured is passed over in silence.
import { suggestion } from '../../../base/spelling.ts';
import type { NginxOptions } from '../../core/options.ts';
import {
  GUARDING_ANNOTATIONS,
  GUARDING_KEYS,
  HONOURED_GUARDS,
  IGNORED_ANNOTATIONS,
  KNOWN_ANNOTATIONS,
  SNIPPET_ANNOTATIONS,
} from './names.ts';
import { annotationField, type IngressSettings, parseBoolean } from './settings.ts';
import { SNIPPET_KEYS } from './snippets/config-map.ts';
import { isWaived } from './waivers.ts';

const HONOURED_GUARD_KEYS = [
  'block-user-agents',
  'block-referers',
  'whitelist-source-range',
  'denylist-source-range',
  'block-cidrs',
  'global-auth-url',
];

export const isInUse = (value: string | undefined): boolean => Boolean(value) && parseBoolean(value ?? '') !== false;

/** The keys with which ingress-nginx's ConfigMap may guard every Ingress, but for those that are waived. */
export function guardingKeysIn(keys: ReadonlyMap<string, string>, { nginxWaivers = [] }: NginxOptions): string[] {
  const refused = [...GUARDING_KEYS.keys()].filter((name) => !nginxWaivers.includes(name));
  return [...HONOURED_GUARD_KEYS, ...refused].filter((name) => isInUse(keys.get(name)));
}

/** ingress-nginx does not serve an Ingress with an annotation that its operator has forbidden. */
function refuseForbidden(settings: IngressSettings): void {
  const words = settings.list('annotation-value-word-blocklist') ?? [];
  const bansSnippets = settings.flag('allow-snippet-annotations') === false;
  for (const [name, value] of settings.annotations) {
    const [field, word] = [annotationField(name), words.find((one) => value.includes(one))];
    if (bansSnippets && SNIPPET_ANNOTATIONS.includes(name) && value !== '' && !isWaived(settings.job, name))
      settings.refuse('allow-snippet-annotations', field, "is forbidden by the ConfigMap's allow-snippet-annotations");
    if (word !== undefined)
      settings.refuse(
        'annotation-value-word-blocklist',
        field,
        `has ${JSON.stringify(word)}, which the ConfigMap forbids`,
      );
  }
}

export function reportUnsupported(settings: IngressSettings): void {
  refuseForbidden(settings);
  const { job, annotations, keys } = settings;
  for (const [name, value] of annotations) {
    const [field, guard, advice] = [
      annotationField(name),
      GUARDING_ANNOTATIONS.get(name),
      IGNORED_ANNOTATIONS.get(name),
    ];
    if (SNIPPET_ANNOTATIONS.includes(name)) continue;
    if (guard && isInUse(value)) settings.refuse(name, field, guard);
    else if (advice) job.warn(field, `has no effect: ${advice}`);
    else if (!KNOWN_ANNOTATIONS.has(name))
      job.warn(field, `unknown annotation, so it has no effect${suggestion(name, KNOWN_ANNOTATIONS) || '; remove it'}`);
  }
  // A template whose value is missing leaves one of these.
  for (const name of job.resource.unreadable === undefined ? HONOURED_GUARDS : [])
    if (annotations.get(name) === '') job.warn(annotationField(name), 'is empty, so it guards nothing; fill it in');
  for (const [name, guard] of GUARDING_KEYS) {
    // The ConfigMap's own report tells of a waiver, once for all Ingresses.
    if (isInUse(keys.get(name)) && !SNIPPET_KEYS.has(name) && !isWaived(job, name))
      settings.refuse(name, `--nginx-configmap data.${name}`, guard);
  }
}
