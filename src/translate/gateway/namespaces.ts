// Which namespaces may attach routes to a listener, or ListenerSets to a Gateway.
import type { LabelSelector } from '../../model/kubernetes/gateway/common.ts';
import type { AllowedNamespaces } from '../../model/kubernetes/gateway/gateway.ts';
import type { Resource } from '../../model/resource.ts';
import type { Translation } from '../core/translation.ts';
import { itemsOf, member } from '../core/values.ts';

const NAME_LABEL = 'kubernetes.io/metadata.name';

function selects(job: Translation, { matchLabels = {}, matchExpressions = [] }: LabelSelector): boolean {
  const namespace = job.lookup.resource('Namespace', '', job.namespace);
  const labels = new Map(Object.entries({ ...namespace?.metadata.labels, [NAME_LABEL]: job.namespace }));
  // Where RBAC hides a Namespace, a label that would keep it out must not count as absent.
  const isKnown = (key: string): boolean => namespace !== undefined || job.options.fromFiles || key === NAME_LABEL;
  return (
    Object.entries(matchLabels).every(([key, value]) => labels.get(key) === value) &&
    matchExpressions.every(({ key, operator, values = [] }) => {
      const value = labels.get(key);
      const isPresent = value !== undefined && (operator.endsWith('In') ? values.includes(value) : true);
      return isKnown(key) && isPresent === (operator === 'In' || operator === 'Exists');
    })
  );
}

/** Whether the job's namespace is among those that an object in `home` allows. */
export function isAllowedNamespace(job: Translation, home: string, { from, selector }: AllowedNamespaces): boolean {
  if (from === 'Selector') return selector !== undefined && selects(job, selector);
  return from === 'All' || (from === 'Same' && job.namespace === home);
}

/** Whether the object needs the labels of Namespaces. */
export function selectsNamespaces({ kind, spec }: Resource): boolean {
  if (kind !== 'Gateway' && kind !== 'ListenerSet') return false;
  const allowed = itemsOf(member(spec, 'listeners')).map((listener) => member(listener, 'allowedRoutes'));
  return [...allowed, member(spec, 'allowedListeners')].some(
    (one) => member(member(one, 'namespaces'), 'from') === 'Selector',
  );
}
