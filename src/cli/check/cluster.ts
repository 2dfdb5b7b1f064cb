// `portico check --cluster`: how each object of ingress-nginx or APISIX would fare. It only lists, and changes nothing.
import type { ObjectReport } from '../../controller/reconciler.ts';
import { describeFault, type Problem } from '../../model/problem.ts';
import { KubeClient } from '../../sources/kubernetes/client.ts';
import { readSnapshot } from '../../sources/kubernetes/snapshot.ts';
import { describeObject } from '../../translate/ids.ts';
import { createCatalog } from '../catalog.ts';
import { reconcileOnce } from '../offline.ts';
import type { Settings } from '../settings/load.ts';
import { printable } from '../terminal.ts';
import { addUserPlugins } from '../user-plugins.ts';
import { classesToCheck, findUnread, type UnreadObject } from './other-controllers.ts';

const VERDICTS = { change: 'needs a change', differs: 'works with a difference', works: 'works as it is' } as const;
type Verdict = keyof typeof VERDICTS;
const ORDER: readonly Verdict[] = ['change', 'differs', 'works'];

interface Judged {
  kind: string;
  namespace: string;
  name: string;
  verdict: Verdict;
  problems: readonly Problem[];
}

function judge(
  { kind, namespace, name }: Pick<Judged, 'kind' | 'namespace' | 'name'>,
  problems: readonly Problem[],
): Judged {
  const verdict = problems.some(({ severity }) => severity === 'error')
    ? 'change'
    : problems.length > 0
      ? 'differs'
      : 'works';
  return { kind, namespace, name, verdict, problems };
}

function judgeReport({ resource: { kind, metadata }, problems }: ObjectReport): Judged {
  return judge({ kind, ...metadata }, problems);
}

function judgeUnread(object: UnreadObject): Judged {
  const cause = `Portico does not read this kind: ${object.advice}`;
  return judge(object, [{ severity: object.needsChange ? 'error' : 'warning', field: '', cause }]);
}

function tableOf(objects: readonly Judged[]): string[] {
  const rows = objects.flatMap((object) => {
    const [first = '', ...rest] = object.problems.map(describeFault);
    return [[describeObject(object), VERDICTS[object.verdict], first], ...rest.map((detail) => ['', '', detail])];
  });
  rows.unshift(['OBJECT', 'VERDICT', 'DETAIL']);
  const widths = [0, 1].map((column) => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  return rows.map((row) =>
    printable(
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    ),
  );
}

/** Returns the exit code. */
export async function checkCluster(settings: Settings, asJson: boolean): Promise<number> {
  const catalog = createCatalog(settings);
  for (const { file, cause } of await addUserPlugins(catalog, settings, { mustStart: true }))
    process.stderr.write(`${printable(`${file}: ${cause}`)}\n`);
  const client = await KubeClient.connect({ kubeconfig: settings.kubeconfig });
  const [resources, unread] = await Promise.all([
    readSnapshot(client, settings.namespaces),
    findUnread(client, settings.namespaces),
  ]).finally(() => client.close());

  const classes = classesToCheck(resources, settings);
  const reconciler = reconcileOnce(resources, catalog, { ...settings, ...classes, fromFiles: false });
  const objects = [...reconciler.reports().map(judgeReport), ...unread.map(judgeUnread)].sort(
    (a, b) => ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict) || describeObject(a).localeCompare(describeObject(b)),
  );
  const count = (verdict: Verdict): number => objects.filter((object) => object.verdict === verdict).length;
  const summary = Object.fromEntries(ORDER.map((verdict) => [verdict, count(verdict)]));
  const flags = [
    ...classes.ingressClasses.map((name) => `--ingress-class ${name}`),
    ...classes.nginxClasses.map((name) => `--nginx-class ${name}`),
  ];
  const footer = `With ${flags.join(' ')}: ${ORDER.map((verdict) => `${VERDICTS[verdict]}: ${count(verdict)}`).join(', ')}`;
  const lines = asJson
    ? [JSON.stringify({ ...classes, summary, objects }, null, 2)]
    : [...tableOf(objects), '', footer];
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => {}).write(`${lines.join('\n')}\n`);
  return count('change') > 0 ? 1 : 0;
}
