// Nothing that cannot be honoured is passed over in silence.
import { suggestion } from '../../model/spelling.ts';
import { GUARDING_ANNOTATIONS, GUARDING_KEYS, HONOURED_ANNOTATIONS, IGNORED_ANNOTATIONS } from './names.ts';
import { annotationField, parseBoolean, type Reading } from './reading.ts';

const KNOWN = new Set<string>([...HONOURED_ANNOTATIONS, ...GUARDING_ANNOTATIONS.keys(), ...IGNORED_ANNOTATIONS.keys()]);

export const isInUse = (value: string | undefined): boolean => Boolean(value) && parseBoolean(value ?? '') !== false;

export function reportUnsupported(reading: Reading): void {
  const { job, annotations, keys } = reading;
  for (const [name, value] of annotations) {
    const [field, guard, advice] = [
      annotationField(name),
      GUARDING_ANNOTATIONS.get(name),
      IGNORED_ANNOTATIONS.get(name),
    ];
    if (guard && isInUse(value)) reading.refuse(name, field, guard);
    else if (advice) job.warn(field, `has no effect: ${advice}`);
    else if (!KNOWN.has(name))
      job.warn(field, `unknown annotation, so it has no effect${suggestion(name, KNOWN) || '; remove it'}`);
  }
  for (const [name, guard] of GUARDING_KEYS) {
    // The ConfigMap's own report tells of a waiver, once for all Ingresses.
    if (isInUse(keys.get(name)) && !job.options.nginxWaivers?.includes(name))
      reading.refuse(name, `--nginx-configmap data.${name}`, guard);
  }
}
