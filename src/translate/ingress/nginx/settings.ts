import { isObject } from '../../../base/json.ts';
import type { Resource } from '../../../model/resource.ts';
import { notFound } from '../../core/ids.ts';
import type { NginxOptions, ObjectName } from '../../core/options.ts';
import { mayReach } from '../../core/tenancy/boundaries.ts';
import type { Translation } from '../../core/translation.ts';
import { HONOURED_ANNOTATIONS, HONOURED_KEYS, type Name, NGINX_PREFIX } from './names.ts';
import { isWaived } from './waivers.ts';

const ANNOTATIONS: ReadonlySet<string> = new Set(HONOURED_ANNOTATIONS);
const KEYS: ReadonlySet<string> = new Set(HONOURED_KEYS);
const LARGEST = 999_999_999;

/** In any of the spellings that Go reads. */
export function parseBoolean(text: string): boolean | undefined {
  if (/^(1|t|true)$/i.test(text)) return true;
  return /^(0|f|false)$/i.test(text) ? false : undefined;
}

export function dataOf(configMap: Resource | undefined): Map<string, string> {
  const data = configMap?.data;
  return new Map(Object.entries(isObject(data) ? data : {}).map(([key, value]) => [key, String(value ?? '').trim()]));
}

/** With its slash. */
export const prefixOf = ({ annotationsPrefix }: NginxOptions): string =>
  annotationsPrefix === undefined ? NGINX_PREFIX : `${annotationsPrefix}/`;

/** Always with the usual prefix, which `translateIngressInDialect` replaces in the problems. */
export const annotationField = (name: string): string => `metadata.annotations.${NGINX_PREFIX}${name}`;

/** The name under which `--nginx-waive` knows the annotation at this field. */
export function waiverFor(field: string): string {
  const name = field.replace(/^metadata\.annotations\.([^/]*\/)?/, '');
  return name.toLowerCase().replace(/[^a-z\d]/g, '-');
}

/** Reports what may guard access and cannot be honoured. Returns why the Ingress is closed, unless `name` is waived. */
export function refuseGuard(job: Translation, name: string, field: string, advice: string): string | undefined {
  if (isWaived(job, name)) {
    const dropped = name.split(':')[1] ?? 'it';
    job.warn(field, `is waived, so the Ingress serves without ${dropped}. It ${advice}`);
    return undefined;
  }
  const cause = `${advice}. It may guard access, so the Ingress answers 503 until it is removed, or waived with --nginx-waive ${name}`;
  return job.closeAsUnsupported(field, cause);
}

/** The settings of one Ingress: its annotations, over the keys of ingress-nginx's ConfigMap. */
export class IngressSettings {
  readonly job: Translation;
  /** By their names with no prefix. */
  readonly annotations = new Map<string, string>();
  readonly keys: ReadonlyMap<string, string>;
  /** Why the Ingress's paths must answer 503. */
  closed: string | undefined;
  readonly #asked = new Set<string>();
  readonly #warned = new Set<string>();

  constructor(job: Translation, { usesConfigMap = true } = {}) {
    this.job = job;
    const prefix = prefixOf(job.options);
    const written = job.origin.kind === 'ConfigMap' ? {} : job.resource.metadata.annotations;
    for (const [key, value] of Object.entries(written ?? {})) {
      if (key.startsWith(prefix)) this.annotations.set(key.slice(prefix.length), String(value).trim());
    }
    const named = usesConfigMap ? job.options.nginxConfigMap : undefined;
    const configMap = named && job.lookup.resource('ConfigMap', named.namespace, named.name);
    this.keys = dataOf(configMap);
    // It may hold an address list or global auth.
    if (named && !configMap)
      this.closed = job.closeUntilResolved(
        '',
        `${notFound('ConfigMap', named.namespace, named.name)}; create it, or drop --nginx-configmap`,
      );
  }

  isAnnotated(name: Name): boolean {
    return ANNOTATIONS.has(name) && Boolean(this.annotations.get(name));
  }

  field(name: Name): string {
    if (this.job.origin.kind === 'ConfigMap') return `data.${name}`;
    return this.isAnnotated(name) || !KEYS.has(name) ? annotationField(name) : `--nginx-configmap data.${name}`;
  }

  /** An empty value counts as none. */
  text(name: Name): string | undefined {
    this.#asked.add(name);
    if (this.isAnnotated(name)) return this.annotations.get(name);
    return (KEYS.has(name) && this.keys.get(name)) || undefined;
  }

  list(name: Name): string[] | undefined {
    const items = this.text(name)?.split(',');
    return items?.map((item) => item.trim()).filter((item) => item !== '');
  }

  /** A value that `parse` makes nothing of is reported, and counts as none. */
  parsed<T>(name: Name, expected: string, parse: (text: string) => T | undefined): T | undefined {
    const text = this.text(name);
    const value = text === undefined ? undefined : parse(text);
    if (text !== undefined && value === undefined)
      this.warn(name, `is ignored, and the default applies; make it ${expected}`);
    return value;
  }

  flag(name: Name): boolean | undefined {
    return this.parsed(name, '"true" or "false"', parseBoolean);
  }

  integer(name: Name, least = 0, most = LARGEST): number | undefined {
    return this.parsed(name, `a whole number from ${least} to ${most}, with no unit`, (text) =>
      /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined,
    );
  }

  /** In any case. */
  choice<const T extends string>(name: Name, choices: readonly T[]): T | undefined {
    return this.parsed(name, `one of ${choices.join(', ')}`, (text) =>
      choices.find((one) => one.toLowerCase() === text.toLowerCase()),
    );
  }

  matching(name: Name, pattern: RegExp, expected: string): string | undefined {
    return this.parsed(name, expected, (text) => (pattern.test(text) ? text : undefined));
  }

  /** `name` or `namespace/name`. One that the Ingress may not reach is an error. */
  reference(name: Name, kind: 'Secret' | 'ConfigMap'): ObjectName | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const slash = text.indexOf('/');
    const named = { namespace: slash < 0 ? this.job.namespace : text.slice(0, slash), name: text.slice(slash + 1) };
    if (named.namespace === this.job.namespace || !this.isAnnotated(name)) return named;
    if (kind === 'Secret' && !this.flag('allow-cross-namespace-resources')) {
      this.error(
        name,
        `names a Secret of namespace ${named.namespace}; copy the Secret to namespace ${this.job.namespace}`,
      );
      return undefined;
    }
    return mayReach(this.job, named.namespace, this.field(name)) ? named : undefined;
  }

  /** For what an Ingress can serve without. Warns if the `plugins` list leaves it out. */
  hasPlugin(plugin: string, from: Name): boolean {
    const isInstalled = this.job.checks.pluginFacts(plugin) !== undefined;
    if (!isInstalled) this.warn(from, `has no effect; add ${plugin} to the list of plugins`);
    return isInstalled;
  }

  /** Once, however many paths there are. */
  warn(name: Name, cause: string): void {
    if (!this.#warned.has(name + cause)) this.job.warn(this.field(name), cause);
    this.#warned.add(name + cause);
  }

  error(name: Name, cause: string): void {
    this.job.error(this.field(name), cause);
  }

  /** Closes the Ingress for want of another object. */
  closeUntilResolved(name: Name, cause: string): void {
    const closed = this.job.closeUntilResolved(this.field(name), cause);
    this.closed ??= closed;
  }

  /** Closes the Ingress over something that may guard access and cannot be honoured, unless that is waived. */
  refuse(name: string, field: string, advice: string): void {
    const closed = refuseGuard(this.job, name, field, advice);
    this.closed ??= closed;
  }

  /** The annotations that nothing has asked for. */
  unasked(): string[] {
    return [...this.annotations.keys()].filter((name) => !this.#asked.has(name));
  }

  /** Warns of each annotation that could be honoured, but that nothing asked for. */
  reportUnasked(cause: string): void {
    for (const name of HONOURED_ANNOTATIONS)
      if (this.isAnnotated(name) && !this.#asked.has(name)) this.warn(name, cause);
  }
}
