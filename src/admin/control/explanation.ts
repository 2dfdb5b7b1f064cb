// Adds to the engine's trace what only the controller knows: objects, their places and their problems.

import { withoutUrlCredentials } from '../../base/url-credentials.ts';
import type { ObjectReport } from '../../controller/reconciler.ts';
import type { ExplainRequest } from '../../engine/explain/explain.ts';
import type { ExplainQuestion } from '../../engine/explain/question.ts';
import type { Made, Trace } from '../../engine/explain/trace.ts';
import { behaviourOf } from '../../kinds/index.ts';
import type { Entity } from '../../model/entity.ts';
import type { Configuration } from './parts.ts';
import { keyOfOrigin, namedBy, Sources } from './sources.ts';
import type { Explanation, Source } from './views.ts';

const MOST_WITHHELD_OBJECTS = 200;
const MOST_REJECTED = 10;

/** The engine needs only what a route matches. */
function matchOf(entity: Entity): Entity<'routes'>[] {
  if (entity.kind !== 'routes') return [];
  const { plugins, upstream, closed, ...value } = entity.value;
  return [{ ...entity, value }];
}

/** A spec that cannot be read as a route can still be searched. */
function mentions({ resource }: Pick<ObjectReport, 'resource'>, { host, path }: Trace['request']): boolean {
  const text = JSON.stringify(resource.spec ?? null);
  return text.includes(JSON.stringify(host)) || (path !== '/' && text.includes(JSON.stringify(path)));
}

export async function explain(
  configuration: Configuration,
  question: ExplainQuestion,
  trace: (explainRequest: ExplainRequest) => Promise<Trace>,
): Promise<Explanation> {
  const sources = new Sources(configuration);
  const unserved = [...sources.reports.values()].filter(
    ({ resource, accepted, servesLastGood, facts }) =>
      behaviourOf(resource.kind)?.role === 'route' &&
      (!accepted || servesLastGood || facts?.attachments?.some(({ refusal }) => refusal)),
  );
  const withheld = unserved
    .filter(({ servesLastGood }) => servesLastGood)
    .slice(0, MOST_WITHHELD_OBJECTS)
    .flatMap(({ resource }) => configuration.reconciler.withheld(resource).flatMap(matchOf));
  const { route, misses, plugins, ...rest } = withoutUrlCredentials(await trace({ question, withheld }));

  const sourceOf = (made: Made): Source => sources.located(made.origin, sources.fieldOf(made));
  const missed = new Set(misses.map(({ origin }) => keyOfOrigin(origin)));
  const rejected = unserved.filter((report) => {
    const key = keyOfOrigin(namedBy(report));
    return key !== (route && keyOfOrigin(route.origin)) && (missed.has(key) || mentions(report, rest.request));
  });
  return {
    ...rest,
    route: route && { ...route, ...sources.troubleOf(route.origin, sources.fieldOf(route)) },
    misses: misses.map((miss) => ({ ...miss, source: sourceOf(miss) })),
    plugins: plugins.map((plugin) => ({ ...plugin, source: sourceOf(plugin.from) })),
    rejected: rejected.slice(0, MOST_REJECTED).map((report) => sources.troubleOf(namedBy(report))),
    passedOver: configuration.reconciler
      .passedOver()
      .filter((object) => mentions(object, rest.request))
      .slice(0, MOST_REJECTED)
      .map((object) => ({ source: sources.located(namedBy(object)), cause: object.cause })),
  };
}
