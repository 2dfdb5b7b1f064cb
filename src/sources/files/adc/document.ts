// ADC documents: each nested object becomes the standalone item that `adc sync` would store, under the same id.
import { createHash } from 'node:crypto';
import { isObject, type JsonObject } from '../../../base/json.ts';
import { joinField } from '../../../base/problem.ts';
import { suggestion } from '../../../base/spelling.ts';
import { isAnchorHolder } from '../fields.ts';
import { foundItem, settleNulls } from '../standalone.ts';
import type { Findings, Path } from '../types.ts';
import { credentialItem, type Item, plainItem, sslItem, underPrefix, upstreamItem } from './items.ts';
import { ADC_SECTIONS, OWN_FIELDS } from './recognise.ts';
import { substitute } from './variables.ts';

/** An object of the document, and the way to it from the top. */
interface Written {
  value: JsonObject;
  at: Path;
}

const sha1 = (text: string): string => createHash('sha1').update(text).digest('hex');
const fieldOf = (at: Path): string =>
  at.reduce<string>((field, step) => joinField(field, typeof step === 'number' ? `[${step}]` : step), '');

class AdcReader {
  readonly #findings: Findings;

  constructor(findings: Findings) {
    this.#findings = findings;
  }

  read(written: JsonObject, allowedEnv: readonly string[]): void {
    const sections = Object.fromEntries(Object.entries(written).filter(([field]) => this.#isSection(field)));
    const value = substitute(sections, [], allowedEnv, (at, cause) => this.#fail(at, cause));
    const top = { value: isObject(value) ? value : {}, at: [] };
    for (const service of this.#list(top, 'services')) this.#service(service);
    for (const ssl of this.#list(top, 'ssls')) this.#ssl(ssl);
    for (const consumer of this.#list(top, 'consumers')) this.#consumer(consumer);
    for (const group of this.#list(top, 'consumer_groups')) this.#consumerGroup(group);
    for (const [name, { value: config, at }] of this.#pluginMap(top, 'global_rules'))
      this.#add('global_rules', name, at, {
        spec: { plugins: { [name]: config } },
        renames: { [`plugins.${name}`]: '', plugins: '' },
      });
    for (const [name, { value: spec, at }] of this.#pluginMap(top, 'plugin_metadata'))
      this.#add('plugin_metadata', name, at, { spec, renames: { id: '' } });
    // A part that cannot be made out may be the route or the rule that guards the rest.
    if (this.#findings.failed) this.#findings.objects = [];
  }

  #fail(at: Path, cause: string): undefined {
    this.#findings.problems.push({ severity: 'error', path: [], field: fieldOf(at), cause });
    this.#findings.failed = true;
  }

  #isSection(field: string): boolean {
    if (ADC_SECTIONS.includes(field)) return true;
    if (isAnchorHolder(field)) return false;
    const hint = suggestion(field, ADC_SECTIONS);
    if (hint) this.#fail([field], `unknown section${hint}`);
    else this.#findings.problems.push({ severity: 'warning', path: [], field, cause: 'unknown section' });
    return false;
  }

  #list({ value, at }: Written, field: string): Written[] {
    const items = value[field] ?? [];
    if (!Array.isArray(items)) return this.#fail([...at, field], 'must be a list') ?? [];
    return items.flatMap((item, index) => {
      if (item === null) return [];
      if (!isObject(item)) return this.#fail([...at, field, index], 'must be an object') ?? [];
      settleNulls(item);
      return { value: item, at: [...at, field, index] };
    });
  }

  #pluginMap({ value }: Written, field: string): [name: string, config: Written][] {
    const plugins = value[field] ?? {};
    if (!isObject(plugins)) return this.#fail([field], "must be a map, by plugin's name, in an ADC document") ?? [];
    return Object.entries(plugins).flatMap(([name, given]): [string, Written][] => {
      const config = given ?? {};
      if (!isObject(config)) return this.#fail([field, name], 'must be an object') ?? [];
      return [[name, { value: config, at: [field, name] }]];
    });
  }

  #text({ value, at }: Written, field: string): string {
    const text = value[field];
    if (typeof text === 'string' && text !== '') return text;
    return this.#fail([...at, field], text === undefined ? 'is required' : 'must be a string that is not empty') ?? '';
  }

  /** The id of a nested object comes from its parent's name too. */
  #id(written: Written, parent?: string): string {
    if (Number.isSafeInteger(written.value.id)) return String(written.value.id);
    if (written.value.id !== undefined) return this.#text(written, 'id');
    const name = this.#text(written, 'name');
    return sha1(parent === undefined ? name : `${parent}.${name}`);
  }

  /** Translation does not know these names, so it would take a misspelt list of routes for no routes. */
  #checkSpelling({ value, at }: Written, names: readonly string[]): void {
    for (const field of Object.keys(value)) {
      const hint = names.includes(field) || field === 'upstream' ? '' : suggestion(field, names);
      if (hint) this.#fail([...at, field], `unknown field${hint}`);
    }
  }

  #add(kind: string, name: string, at: Path, { spec, renames = {} }: Item): void {
    const item = kind === 'consumers' ? spec : { ...spec, id: name };
    settleNulls(item);
    this.#findings.objects.push({ ...foundItem(kind, name, item, at), adc: { field: fieldOf(at), renames } });
  }

  #service(service: Written): void {
    this.#checkSpelling(service, OWN_FIELDS.services);
    const {
      routes: _r,
      stream_routes: _s,
      upstreams: _u,
      upstream,
      path_prefix,
      strip_path_prefix,
      ...own
    } = service.value;
    const { at } = service;
    const name = this.#text(service, 'name');
    const id = own.id === undefined ? sha1(name) : this.#id(service);
    if (path_prefix !== undefined && !(typeof path_prefix === 'string' && /^(?:\/[^*:]*)?$/.test(path_prefix)))
      this.#fail([...at, 'path_prefix'], 'must start with "/", and hold no "*" or ":"');
    if (typeof (strip_path_prefix ?? false) !== 'boolean')
      this.#fail([...at, 'strip_path_prefix'], 'must be true or false');

    if (isObject(upstream)) this.#add('upstreams', id, [...at, 'upstream'], upstreamItem({ name, ...upstream }));
    else if (upstream !== undefined) this.#fail([...at, 'upstream'], 'must be an object');
    const { spec, renames } = plainItem(upstream === undefined ? own : { ...own, upstream_id: id });
    this.#add('services', id, at, { spec, renames: { ...renames, upstream_id: 'upstream' } });

    for (const one of this.#list(service, 'upstreams'))
      this.#add('upstreams', this.#id(one, name), one.at, upstreamItem(one.value));
    for (const route of this.#list(service, 'routes')) {
      if (route.value.uris === undefined) this.#fail([...route.at, 'uris'], 'is required');
      const prefixed = underPrefix(route.value, service.value);
      if (prefixed) this.#route('routes', { value: prefixed, at: route.at }, name, id);
      else this.#fail(route.at, "its proxy-rewrite sets the path, which the service's strip_path_prefix does too");
    }
    for (const route of this.#list(service, 'stream_routes')) this.#route('stream_routes', route, name, id);
  }

  #route(kind: string, route: Written, serviceName: string, service_id: string): void {
    const { spec, renames } = plainItem({ service_id, ...route.value });
    this.#add(kind, this.#id(route, serviceName), route.at, { spec, renames: { ...renames, service_id: '' } });
  }

  #ssl(ssl: Written): void {
    const { id, snis } = ssl.value;
    const pairs = this.#list(ssl, 'certificates');
    if (pairs.length === 0) this.#fail([...ssl.at, 'certificates'], 'must hold a certificate and its key');
    for (const { value, at } of pairs) {
      for (const field of Object.keys(value).filter((one) => one !== 'certificate' && one !== 'key'))
        this.#fail([...at, field], `unknown field${suggestion(field, ['certificate', 'key'])}`);
    }
    if (id === undefined && !Array.isArray(snis)) this.#fail([...ssl.at, 'snis'], 'must be a list of names');
    const name =
      id === undefined
        ? sha1(
            [snis]
              .flat()
              .filter((sni) => typeof sni === 'string')
              .join(','),
          )
        : this.#id(ssl);
    this.#add(
      'ssls',
      name,
      ssl.at,
      sslItem(
        ssl.value,
        pairs.map(({ value }) => value),
      ),
    );
  }

  #consumer(consumer: Written, group_id?: string): void {
    this.#checkSpelling(consumer, OWN_FIELDS.consumers);
    const { credentials: _, ...own } = consumer.value;
    const username = this.#text(consumer, 'username');
    this.#add('consumers', username, consumer.at, plainItem(group_id === undefined ? own : { ...own, group_id }));
    for (const one of this.#list(consumer, 'credentials')) {
      const id = `${username}/credentials/${this.#id(one, username)}`;
      this.#add('credentials', id, one.at, credentialItem(one.value, this.#text(one, 'type')));
    }
  }

  #consumerGroup(group: Written): void {
    this.#checkSpelling(group, OWN_FIELDS.consumer_groups);
    const { consumers: _, ...own } = group.value;
    const id = this.#id(group);
    this.#add('consumer_groups', id, group.at, plainItem({ plugins: {}, ...own }));
    for (const consumer of this.#list(group, 'consumers')) this.#consumer(consumer, id);
  }
}

export function readAdc(document: JsonObject, findings: Findings, allowedEnv: readonly string[]): void {
  new AdcReader(findings).read(document, allowedEnv);
}
