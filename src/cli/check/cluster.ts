// `portico check --cluster`: how each object of ingress-nginx or APISIX would fare. It only lists, and changes nothing.

import { describeFault, type Problem } from '../../base/problem.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import { KubeClient } from '../../kube/client.ts';
import { objectProblem } from '../../model/object-problem.ts';
import { keyOf, type Resource } from '../../model/resource.ts';
import { readSecret } from '../../sources/cluster/one-secret.ts';
import { readSnapshot } from '../../sources/cluster/snapshot.ts';
import { describeObject, nameIn } from '../../translate/core/ids.ts';
import { createCatalog } from '../catalog.ts';
import { reconcileOnce } from '../offline.ts';
import type { Settings } from '../settings/load.ts';
import { unwatchedSecret } from '../settings/unwatched-secret.ts';
import { printable } from '../terminal.ts';
import { addUserPlugins } from '../user-plugins.ts';
import { findNginxControllers, type NginxController, takenOver, valuesFile } from './nginx-controllers.ts';
import { findOlderVersions } from './older-versions.ts';
import {
  classesToCheck,
  controllersToCheck,
  type Difference,
  newlyReadAsNginx,
  unnamedConfigMaps,
} from './other-controllers.ts';

const VERDICTS = { change: 'needs a change', differs: 'works with a difference', works: 'works as it is' } as const;
type Compatibility = keyof typeof VERDICTS;
const ORDER: readonly Compatibility[] = ['change', 'differs', 'works'];

interface Named {
  kind: string;
  namespace: string;
  name: string;
}

interface Judged extends Named {
  verdict: Compatibility;
  problems: readonly Problem[];
}

interface Unjudged extends Named {
  cause: string;
}

const byName = (a: Named, b: Named): number => describeObject(a).localeCompare(describeObject(b));

function compatibilityOf(problems: readonly Problem[]): Compatibility {
  if (problems.some(({ severity }) => severity === 'error')) return 'change';
  return problems.length > 0 ? 'differs' : 'works';
}

/** The gravest first. An object that is passed over gets no verdict, whatever would differ. */
function judge(reconciler: Reconciler, differences: readonly Difference[]): Judged[] {
  const found = new Map(reconciler.reports().map(({ resource, problems }) => [keyOf(resource), problems]));
  for (const { key, severity, cause } of differences)
    found.set(key, [...(found.get(key) ?? []), objectProblem({ severity, field: '', cause })]);
  for (const { resource } of reconciler.passedOver()) found.delete(keyOf(resource));
  return [...found]
    .map(([key, problems]) => ({ ...nameIn(key), verdict: compatibilityOf(problems), problems }))
    .sort((a, b) => ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict) || byName(a, b));
}

function tableOf(objects: readonly Judged[], passedOver: readonly Unjudged[]): string[] {
  const rows = objects.flatMap((object) => {
    const [first = '', ...rest] = object.problems.map(describeFault);
    return [[describeObject(object), VERDICTS[object.verdict], first], ...rest.map((detail) => ['', '', detail])];
  });
  for (const object of passedOver) rows.push([describeObject(object), 'passed over', object.cause]);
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

async function readCluster(
  client: KubeClient,
  settings: Settings,
): Promise<{ resources: Resource[]; older: Difference[]; controllers: NginxController[] }> {
  const [{ namespaces }, secret] = [settings, unwatchedSecret(settings)];
  const { resources, forbidden } = await readSnapshot(client, namespaces);
  const controllers = await findNginxControllers(client, namespaces, resources, (kind) => forbidden.push(kind));
  for (const kind of forbidden) process.stderr.write(`warning: may not list ${kind}, so none is named\n`);
  if (secret) resources.push(...(await readSecret(client, secret)));
  return { resources, controllers, older: await findOlderVersions(client, namespaces, resources) };
}

/** Returns the exit code. */
export async function checkCluster(settings: Settings, asJson: boolean): Promise<number> {
  const catalog = createCatalog(settings);
  for (const { file, cause } of await addUserPlugins(catalog, settings, { mustStart: true }))
    process.stderr.write(`${printable(`${file}: ${cause}`)}\n`);
  const client = await KubeClient.connect({ kubeconfig: settings.kubeconfig });
  const { resources, older, controllers } = await readCluster(client, settings).finally(() => client.close());

  const classes = classesToCheck(resources, settings);
  const controllerNames = controllersToCheck(resources, settings);
  const gatewayApi = { ...settings.gatewayApi, controllerNames };
  const options = { ...settings, ...takenOver(controllers, settings), ...classes, gatewayApi, fromFiles: false };
  const reconciler = reconcileOnce(resources, catalog, options);
  const objects = judge(reconciler, [
    ...older,
    ...unnamedConfigMaps(resources, options),
    ...newlyReadAsNginx(resources),
  ]);
  const passedOver = reconciler
    .passedOver()
    .map(({ resource, cause }) => ({ ...nameIn(keyOf(resource)), cause }))
    .sort(byName);
  const count = (verdict: Compatibility): number => objects.filter((object) => object.verdict === verdict).length;
  const summary = Object.fromEntries(ORDER.map((verdict) => [verdict, count(verdict)]));
  const flags = [
    ...classes.ingressClasses.map((name) => `--ingress-class ${name}`),
    ...classes.nginxClasses.map((name) => `--nginx-class ${name}`),
    ...(controllerNames.length > 1 ? controllerNames : []).map((name) => `--gateway-controller-name ${name}`),
  ];
  const counts = ORDER.map((verdict) => `${VERDICTS[verdict]}: ${count(verdict)}`).join(', ');
  const footer = `With ${flags.join(' ')}: ${counts}, passed over: ${passedOver.length}`;
  const lines = asJson
    ? [
        JSON.stringify(
          {
            ...classes,
            controllerNames,
            summary,
            objects,
            passedOver,
            controllers: controllers.map(({ options: _, ...rest }) => rest),
          },
          null,
          2,
        ),
      ]
    : [
        ...tableOf(objects, passedOver),
        '',
        ...controllers.flatMap((one) => [...valuesFile(one).map(printable), '']),
        footer,
      ];
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => {}).write(`${lines.join('\n')}\n`);
  return count('change') > 0 ? 1 : 0;
}
