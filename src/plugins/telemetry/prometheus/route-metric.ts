// One metric by route, with the labels that the operator has added or switched off.
import { type Context, type Family, type Getter, type PluginHost, variable, variableText } from '../../../sdk/index.ts';
import { responseSource } from '../../kit/request-stats.ts';
import { llmLabelsOf } from './llm-labels.ts';
import { type Attributes, LABELS, type Metadata, type MetricName } from './options.ts';
import { SeriesTracker, type Slot } from './series-tracker.ts';

export type Host = PluginHost<Metadata, Attributes>;

const LONGEST_EXTRA_VALUE = 128;
const balancerIp = variable('balancer_ip');

export const extraValue = (read: Getter, ctx: Context): string => variableText(read(ctx)).slice(0, LONGEST_EXTRA_VALUE);

function labelsOf(ctx: Context, prefersName: boolean, hasNames: boolean): Record<string, string | undefined> {
  const { route, service } = ctx;
  const routeId = (prefersName && route?.value.name) || route?.id;
  const serviceId = (prefersName && service?.value.name) || service?.id;
  return {
    ...(hasNames
      ? { route: route?.value.name, route_id: route?.id, service: service?.value.name, service_id: service?.id }
      : { route: routeId, route_id: routeId, service: serviceId, service_id: serviceId }),
    matched_uri: ctx.matchedPath,
    matched_host: ctx.matchedHost,
    consumer: ctx.identity?.consumer.username,
    node: variableText(balancerIp(ctx)),
    request_type: 'traditional_http',
    response_source: responseSource(ctx),
    ...llmLabelsOf(ctx),
  };
}

export class RouteMetric<Series> {
  readonly tracker: SeriesTracker<Series>;
  readonly extras: readonly Getter[];
  readonly #host: Host;
  readonly #name: MetricName;

  /** `kinds` are the values of the label `type`. */
  constructor(host: Host, name: MetricName, kinds: string[] | undefined, make: (labels: string[]) => Family<Series>) {
    const { attributes, gateway, shared } = host;
    const { expire, extra_labels } = attributes.metrics[name];
    const extras = new Map(extra_labels.flatMap((pair) => Object.entries(pair)));
    this.#host = host;
    this.#name = name;
    this.extras = Array.from(extras.values(), (reference) => variable(reference.slice(1)));
    this.tracker = new SeriesTracker({
      name,
      family: make([...LABELS[name], ...extras.keys()]),
      kinds,
      openLabels: extras.size,
      expireMs: expire * 1000,
      gateway,
      shared,
    });
  }

  /** Slow. `first` has the values of the labels that come before the route's. */
  slot(ctx: Context, prefersName: boolean, first: string[] = []): Slot<Series> {
    const names: readonly string[] = LABELS[this.#name];
    const labels = labelsOf(ctx, prefersName, names.includes('route') && names.includes('route_id'));
    for (const label of this.#host.metadata()?.disabled_labels?.[this.#name] ?? []) labels[label] = undefined;
    const values = [...names.map((label) => labels[label] ?? ''), ...this.extras.map((read) => extraValue(read, ctx))];
    const namesRoute = names.some((label) => label.startsWith('route') && labels[label]);
    const route = (namesRoute && ctx.route?.id) || '';
    const slot = this.tracker.slotFor([...first, ...values], { route, consumer: labels.consumer ?? '' });
    slot.isUsed = true;
    return slot;
  }
}
