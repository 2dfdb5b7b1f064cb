// The overview, indexed so that any row can link to any other.
import type { Overview, Row, Source, UpstreamRow } from '../../control/views.ts';
import { hrefOf } from './location.ts';

/** The page of each table, and the kind whose ids stand alone in its addresses. */
const PAGES = {
  routes: ['routes', 'routes'],
  upstreams: ['upstreams', 'upstreams'],
  services: ['services', 'services'],
  gateways: ['gateways', 'objects'],
  listeners: ['listeners', 'listeners'],
  certificates: ['certificates', 'ssls'],
  consumers: ['consumers', 'consumers'],
  globalRules: ['global-rules', 'global_rules'],
  policies: ['policies', 'objects'],
  troubled: ['problems', 'objects'],
  managed: ['admin-api', 'objects'],
} as const;

export type TableName = keyof typeof PAGES;
const isTable = (name: string): name is TableName => Object.hasOwn(PAGES, name);
const keyOfSource = ({ kind, namespace, name }: Source): string => `${kind}/${namespace}/${name}`;

export const isSameSource = (a: Source, b: Source): boolean => keyOfSource(a) === keyOfSource(b);

export class Model {
  readonly overview: Overview;
  readonly #hrefs = new Map<Row, string>();
  readonly #byHref = new Map<string, Row>();
  /** Where two tables have an entity or an object, the first has it here. */
  readonly #byId = new Map<string, Row>();
  readonly #bySource = new Map<string, Row>();
  readonly #upstreams: Map<string | undefined, UpstreamRow>;
  readonly #byPlugin = new Map<string, Row[]>();

  constructor(overview: Overview) {
    this.overview = overview;
    this.#upstreams = new Map(overview.upstreams.map((row) => [row.upstreamId, row]));
    for (const table of Object.keys(PAGES).filter(isTable)) {
      const [page, usualKind] = PAGES[table];
      for (const row of overview[table])
        this.#add(row, hrefOf(page, row.kind === usualKind ? row.id : `${row.kind}:${row.id}`));
    }
    for (const row of overview.consumers) for (const name of row.credentials ?? []) this.#noteUse(name, row);
  }

  #add(row: Row, href: string): void {
    const [id, source] = [`${row.kind}:${row.id}`, keyOfSource(row.source)];
    this.#hrefs.set(row, href);
    this.#byHref.set(href, row);
    if (!this.#byId.has(id)) this.#byId.set(id, row);
    if (!this.#bySource.has(source)) this.#bySource.set(source, row);
    for (const name of row.plugins ?? []) this.#noteUse(name, row);
  }

  #noteUse(plugin: string, row: Row): void {
    const rows = this.#byPlugin.get(plugin) ?? [];
    this.#byPlugin.set(plugin, rows);
    rows.push(row);
  }

  hrefOf(row: Row): string {
    return this.#hrefs.get(row) ?? '#/';
  }

  at(href: string): Row | undefined {
    return this.#byHref.get(href);
  }

  find(kind: string, id: string | undefined): Row | undefined {
    return this.#byId.get(`${kind}:${id}`);
  }

  /** The first row that an object gave. */
  madeBy(source: Source): Row | undefined {
    return this.#bySource.get(keyOfSource(source));
  }

  upstream(id: string): UpstreamRow | undefined {
    return this.#upstreams.get(id);
  }

  usersOf(plugin: string): Row[] {
    return this.#byPlugin.get(plugin) ?? [];
  }
}
