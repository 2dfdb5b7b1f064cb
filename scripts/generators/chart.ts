// The files of charts/portico that follow from the code, and the table of values in docs/installing.md.
import { readFileSync } from 'node:fs';
import { stringify } from 'yaml';
import { KINDS } from '../../src/kinds/index.ts';
import type { Generator } from '../generate.ts';
import { type Group, group, isGroup, object, optional, ruleOf } from './chart/value-schema.ts';
import { VALUES } from './chart/values.ts';
import { GENERATED, toYaml } from './kubernetes/yaml.ts';

const CHART = 'charts/portico';
const PAGE = 'docs/installing.md';
const TABLE = /^\| Value \| Default \|.*\n(?:\|.*\n)*/m;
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

/** `judged` kinds get a status, and are checked by the webhook. */
function kinds(): object[] {
  return Object.values(KINDS).map(({ group, version, plural, scope, status }) => {
    return { group, version, plural, scope, judged: status !== undefined };
  });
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

const generate: Generator = () => {
  const page = readFileSync(PAGE, 'utf8');
  if (!TABLE.test(page)) throw new Error(`${PAGE} has lost its table of values`);
  const table = `| Value | Default | Meaning |\n|---|---|---|\n${rows(VALUES).join('')}`;
  const global = optional(object, 'Helm sets it when this chart is a dependency of another. It is not read.');
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    ...ruleOf(group({ ...VALUES.members, global })),
  };
  return {
    [`${CHART}/Chart.yaml`]: GENERATED + toYaml(chartFile()),
    [`${CHART}/values.yaml`]: [GENERATED, ...valuesFile(VALUES)].join('\n'),
    [`${CHART}/values.schema.json`]: `${JSON.stringify(schema, null, 2)}\n`,
    [`${CHART}/files/kinds.yaml`]: GENERATED + toYaml(kinds()),
    [PAGE]: page.replace(TABLE, () => table),
  };
};

export default generate;
