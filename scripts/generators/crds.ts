// The CustomResourceDefinitions of crds/, the chart and manifests/, from the schemas that Portico validates with.

import type { Schema } from '../../src/base/schema.ts';
import type { KindDescriptor } from '../../src/kinds/descriptor.ts';
import { KINDS } from '../../src/kinds/index.ts';
import { ancestorsStatus } from '../../src/kinds/status/attachments.ts';
import { NEVER_DELETED } from './kubernetes/retention.ts';
import { GENERATED, toYaml } from './kubernetes/yaml.ts';

interface Column {
  name: string;
  type: string;
  jsonPath: string;
  /** 1 shows it only with `-o wide`. */
  priority?: number;
}

const column = (name: string, jsonPath: string): Column => ({ name, type: 'string', jsonPath });
const wide = (name: string, jsonPath: string): Column => ({ ...column(name, jsonPath), priority: 1 });

/** `holder` is the path of what has the conditions. */
function commonColumns(holder: string): Column[] {
  const path = (type: string, member: string): string => `${holder}.conditions[?(@.type=="${type}")].${member}`;
  return [
    column('Accepted', path('Accepted', 'status')),
    column('Resolved', path('ResolvedRefs', 'status')),
    { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    // The API server shows the first that matches.
    column('Message', `${holder}.conditions[?(@.status=="False")].message`),
    wide('Details', path('Accepted', 'message')),
  ];
}

// No member of a condition is required, since APISIX's controller 1.8 writes some without a time.
const STATUS: Schema = {
  type: 'object',
  description: 'What Portico made of the object.',
  properties: {
    conditions: {
      type: 'array',
      description: 'Accepted says whether the spec is valid. ResolvedRefs says whether all that it names was found.',
      items: {
        type: 'object',
        properties: {
          type: { type: 'string', description: 'What the condition is about.' },
          status: { type: 'string', description: 'Whether it holds.', enum: ['True', 'False', 'Unknown'] },
          reason: { type: 'string', description: 'Why, in one word.' },
          message: { type: 'string', description: 'The fields at fault and their causes.' },
          observedGeneration: { type: 'integer', format: 'int64', description: 'The generation that was judged.' },
          lastTransitionTime: { type: 'string', format: 'date-time', description: 'When status last changed.' },
        },
      },
    },
  },
};

const POLICY_STATUS: Schema = {
  type: 'object',
  description: 'What controllers made of the policy.',
  properties: {
    ancestors: {
      type: 'array',
      description: 'One entry for each Gateway or IngressClass through which the policy applies.',
      maxItems: 16,
      items: {
        type: 'object',
        properties: {
          ancestorRef: {
            type: 'object',
            description: 'The Gateway or IngressClass.',
            'x-kubernetes-preserve-unknown-fields': true,
          },
          controllerName: { type: 'string', description: 'The controller that wrote the entry.' },
          ...STATUS.properties,
        },
      },
    },
  },
};

/** The API server's dialect: one type for each value, and no `additionalProperties` beside `properties`. */
function structural({ description, type, properties, items, additionalProperties, ...rest }: Schema): Schema {
  if (Array.isArray(type)) return { description, 'x-kubernetes-int-or-string': true, ...rest };
  const head = { description, type, ...rest };
  if (items) return { ...head, items: structural(items) };
  if (properties) {
    const members = Object.entries(properties).map(([name, member]) => [name, structural(member)]);
    return { ...head, properties: Object.fromEntries(members) };
  }
  if (typeof additionalProperties === 'object')
    return { ...head, additionalProperties: structural(additionalProperties) };
  return type === 'object' || type === undefined ? { ...head, 'x-kubernetes-preserve-unknown-fields': true } : head;
}

function definition(
  { group, version, kind, plural, scope, status }: KindDescriptor,
  crd: NonNullable<KindDescriptor['crd']>,
): object {
  const { spec, shortName } = crd;
  const columns = (crd.columns ?? []).map(({ name, jsonPath, isWide }) => (isWide ? wide : column)(name, jsonPath));
  const identity = { apiVersion: { type: 'string' }, kind: { type: 'string' }, metadata: { type: 'object' } };
  const isPolicy = status === ancestorsStatus;
  const properties = { ...identity, spec: structural(spec), status: isPolicy ? POLICY_STATUS : STATUS };
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${group}`, annotations: NEVER_DELETED },
    spec: {
      group,
      scope,
      names: {
        kind,
        listKind: `${kind}List`,
        plural,
        singular: kind.toLowerCase(),
        shortNames: shortName && [shortName],
        categories: ['portico'],
      },
      versions: [
        {
          name: version,
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: [...columns, ...commonColumns(isPolicy ? '.status.ancestors[0]' : '.status')],
          schema: {
            openAPIV3Schema: { description: spec.description, type: 'object', required: ['spec'], properties },
          },
        },
      ],
    },
  };
}

export default function generate(): Record<string, string> {
  const crds = Object.values(KINDS).flatMap((kind) =>
    kind.crd ? [{ plural: kind.plural, object: definition(kind, kind.crd) }] : [],
  );
  const files = ['crds', 'charts/portico/files/crds'].flatMap((folder) =>
    crds.map(({ plural, object }) => [`${folder}/${plural}.yaml`, GENERATED + toYaml(object)]),
  );
  return {
    ...Object.fromEntries(files),
    'manifests/crds.yaml': GENERATED + toYaml(...crds.map(({ object }) => object)),
  };
}
