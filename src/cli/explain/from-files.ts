import { explain } from '../../admin/control/explanation.ts';
import type { Explanation } from '../../admin/control/views.ts';
import { SILENT } from '../../base/logger.ts';
import { describeFault } from '../../base/problem.ts';
import { traceOffline } from '../../engine/explain/offline.ts';
import type { ExplainQuestion } from '../../engine/explain/question.ts';
import { keyOf } from '../../model/resource.ts';
import { readManifests } from '../../sources/files/read.ts';
import { describeKey } from '../../translate/core/ids.ts';
import { createCatalog } from '../catalog.ts';
import { reconcileOnce } from '../offline.ts';
import type { Settings } from '../settings/load.ts';
import { addUserPlugins } from '../user-plugins.ts';

/** `warn` hears of what is not read or is passed over, since a route may be in there. */
export async function explainFiles(
  question: ExplainQuestion,
  settings: Settings,
  warn: (line: string) => void,
): Promise<Explanation> {
  const manifests = readManifests(settings.manifests, settings.pluginEnv);
  const warnOf = (key: string | undefined, at: { file: string; line: number } | undefined, text: string): void =>
    warn(`${at ? `${at.file}:${at.line}: ` : ''}${key ? `${describeKey(key)}: ` : ''}${text}`);
  for (const problem of manifests.problems) warnOf(problem.key, problem, describeFault(problem));
  if (manifests.files.length === 0)
    throw new Error(`there is no .yaml, .yml or .json file in ${settings.manifests.join(', ')}`);
  const catalog = createCatalog(settings);
  for (const { file, cause } of await addUserPlugins(catalog, settings)) warn(`${file}: ${cause}`);
  const reconciler = reconcileOnce(manifests.resources, catalog, { ...settings, fromFiles: true });
  for (const { resource, cause } of reconciler.passedOver())
    warnOf(keyOf(resource), manifests.locate(keyOf(resource), ''), `is passed over: ${cause}`);
  const model = {
    entities: reconciler.entities(),
    catalog,
    trustedProxies: settings.trustedProxies,
    realIp: settings.realIp,
    proxy: settings.proxy,
    log: SILENT,
  };
  const configuration = { reconciler, catalog, locator: () => manifests.locate };
  return explain(configuration, question, (inquiry) => traceOffline(model, inquiry));
}
