// The files of charts/portico that follow from the code, and the page of its values.
import { readFileSync } from 'node:fs';
import { stringify } from 'yaml';
import { KINDS } from '../../src/kinds/index.ts';
import type { Generator } from '../generate.ts';
import { type Group, isGroup, ruleOf, type Value } from './chart/value-schema.ts';
import { VALUES } from './chart/values.ts';
import { GENERATED, toYaml } from './kubernetes/yaml.ts';

const CHART = 'charts/portico';
const LONGEST_DEFAULT_IN_TABLE = 80;

function chartFile(): object {
  const { version, description, license } = JSON.parse(readFileSync('package.json', 'utf8'));
  return {
    apiVersion: 'v2',
    name: 'portico',
    description,
    type: 'application',
    version,
    appVersion: version,
    // The webhook's matchConditions are the newest field in use.
    kubeVersion: '>=1.28.0-0',
    keywords: ['ingress', 'api-gateway', 'apisix'],
    annotations: { licenses: license },
  };
}

/** `judged` kinds get a status, and are checked by the webhook. `gatewayApi` ones are read only while that is on. */
function kinds(): object[] {
  return Object.values(KINDS).map(({ group, version, kind, plural, scope, status }) => {
    const isGatewayApi = group === 'gateway.networking.k8s.io' || kind === 'Namespace';
    return { group, version, plural, scope, judged: status !== undefined, ...(isGatewayApi && { gatewayApi: true }) };
  });
}

/** For the templates, where `helm upgrade --reuse-values` leaves a group out. */
function defaultsOf(member: Value | Group): unknown {
  if (!isGroup(member)) return member.fallback;
  return Object.fromEntries(Object.entries(member.members).map(([name, one]) => [name, defaultsOf(one)]));
}

function additions(): object {
  const added = Object.entries(VALUES.members).filter(([, member]) => member.isAddition);
  return Object.fromEntries(added.map(([name, member]) => [name, defaultsOf(member)]));
}

function valuesFile({ members }: Group): string[] {
  return Object.entries(members).map(([name, member]) => {
    if (isGroup(member))
      return `${name}:\n${valuesFile(member)
        .join('')
        .replace(/^(?=.)/gm, '  ')}`;
    const setting = member.fallback === undefined ? `# ${name}:\n` : toYaml({ [name]: member.fallback });
    return `# ${member.description}\n${setting}`;
  });
}

function shownDefault(fallback: unknown): string {
  if (fallback === undefined) return 'none';
  const text = stringify(fallback, { collectionStyle: 'flow', flowCollectionPadding: false, lineWidth: 0 }).trim();
  return text.length > LONGEST_DEFAULT_IN_TABLE ? 'see `values.yaml`' : `\`${text}\``;
}

function rows({ members }: Group, prefix = ''): string[] {
  return Object.entries(members).flatMap(([name, member]) =>
    isGroup(member)
      ? rows(member, `${prefix}${name}.`)
      : [`| \`${prefix}${name}\` | ${shownDefault(member.fallback)} | ${member.description} |\n`],
  );
}

const page = (): string => `# Chart values

<!-- Generated from scripts/generators/chart/values.ts: npm run generate -->

[Installing](../installing.md) says what the chart makes.

| Value | Default | Meaning |
|---|---|---|
${rows(VALUES).join('')}`;

const generate: Generator = () => {
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    ...ruleOf(VALUES),
  };
  return {
    [`${CHART}/Chart.yaml`]: GENERATED + toYaml(chartFile()),
    [`${CHART}/values.yaml`]: [GENERATED, ...valuesFile(VALUES)].join('\n'),
    [`${CHART}/values.schema.json`]: `${JSON.stringify(schema, null, 2)}\n`,
    [`${CHART}/files/kinds.yaml`]: GENERATED + toYaml(kinds()),
    [`${CHART}/files/additions.yaml`]: GENERATED + toYaml(additions()),
    'docs/reference/chart-values.md': page(),
  };
};

export default generate;
