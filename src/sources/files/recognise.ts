// Tells our kinds from other projects' kinds, and both from mistakes.

import type { Fault } from '../../base/problem.ts';
import { suggestion } from '../../base/spelling.ts';
import { APISIX_GROUP } from '../../kinds/apisix.ts';
import type { KindDescriptor } from '../../kinds/descriptor.ts';
import { descriptorOf, KINDS } from '../../kinds/index.ts';
import { apiVersionOf, versionsOf } from '../../model/api-kind.ts';

/** With a `fault`, `kind` is the one that was probably meant. With neither, the object is someone else's. */
interface Recognition {
  kind?: KindDescriptor;
  fault?: Fault;
  /** Why Portico leaves it alone, if it is someone else's and routes or guards traffic. */
  passedOver?: string;
}

const ALL = Object.values(KINDS);
const OUR_GROUPS: string[] = [...new Set(ALL.map(({ group }) => group))].filter((group) => group !== '');

/** The groups, with their subgroups, whose kinds route or guard traffic. */
// biome-ignore format: one owner a line
const ROUTING_GROUPS: [owner: string, groups: string[]][] = [
  ['the Gateway API', ['gateway.networking.k8s.io', 'gateway.networking.x-k8s.io']],
  ["APISIX's controller", [APISIX_GROUP]],
  ['Traefik', ['traefik.io', 'traefik.containo.us']],
  ['Istio', ['networking.istio.io', 'security.istio.io']],
  ['Contour', ['projectcontour.io']],
  ['Kong', ['konghq.com']],
  ["F5's controllers", ['nginx.org', 'f5.com']],
  ['HAProxy', ['haproxy.org']],
  ['Emissary', ['getambassador.io']],
  ['Envoy Gateway', ['gateway.envoyproxy.io']],
  ['Gloo or kgateway', ['solo.io', 'kgateway.dev']],
];
const APISIX_KIND = /^apisix/i;
const ROUTING_KIND = /(Ingress|Route|RouteGroup|^Gateway)$/;

function otherKind(kind: string, apiVersion: string): Recognition {
  const [group = ''] = apiVersion.split('/');
  const [owner] = ROUTING_GROUPS.find(([, groups]) => groups.some((one) => `.${group}`.endsWith(`.${one}`))) ?? [];
  if (owner === undefined && !ROUTING_KIND.test(kind)) return {};
  return {
    passedOver: `Portico does not read this kind (${apiVersion}), which belongs to ${owner ?? 'another controller'}`,
  };
}

/** Other projects have a `Service` or an `Ingress` of their own, always in a group that is a domain name. */
function isForeignGroup(group: string): boolean {
  return group.includes('.') && !OUR_GROUPS.includes(group) && suggestion(group, OUR_GROUPS) === '';
}

function misspelling(kind: string, apiVersion: string): Recognition {
  const apisix = APISIX_KIND.test(kind) || apiVersion === apiVersionOf(KINDS.ApisixRoute);
  const siblings = ALL.filter((info) => apiVersionOf(info) === (apisix ? apiVersionOf(KINDS.ApisixRoute) : apiVersion));
  // Node is the one real kind that is within a typing mistake of one of ours.
  const hint =
    kind === 'Node'
      ? ''
      : suggestion(
          kind,
          siblings.map((info) => info.kind),
        );
  if (!apisix && hint === '') return otherKind(kind, apiVersion);
  const meant = siblings.find((info) => hint.includes(`"${info.kind}"`));
  return { kind: meant, fault: { field: 'kind', cause: `unknown kind ${JSON.stringify(kind)}${hint}` } };
}

export function recognise(name: string, writtenVersion: unknown): Recognition {
  const apiVersion = typeof writtenVersion === 'string' ? writtenVersion : '';
  const kind = descriptorOf(name);
  if (!kind) return misspelling(name, apiVersion);
  if (versionsOf(kind).some((one) => apiVersionOf(one) === apiVersion)) return { kind };
  // Only a name that spells out its project, such as ApisixRoute, cannot be another project's too.
  if (!APISIX_KIND.test(name) && isForeignGroup(apiVersion.split('/')[0] ?? '')) return otherKind(name, apiVersion);
  const found = apiVersion === '' ? 'is required' : `${JSON.stringify(apiVersion)} is not served`;
  return { kind, fault: { field: 'apiVersion', cause: `${found}; ${name} needs "${apiVersionOf(kind)}"` } };
}
