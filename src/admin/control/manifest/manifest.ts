// "Copy as manifest": a route that is being served, as Kubernetes objects.
import { dump } from 'js-yaml';
import { isObject, type JsonObject, parseJson } from '../../../base/json.ts';
import { describeFault } from '../../../base/problem.ts';
import { REDACTED, withoutUrlCredentials } from '../../../base/url-credentials.ts';
import { validate } from '../../../base/validate.ts';
import { resourceSchema } from '../../../model/resource.ts';
import { ReplyError } from '../../../sdk/reply.ts';
import { stringsByPath } from '../../paths.ts';
import { ModelIndex } from '../model-index.ts';
import type { Configuration } from '../parts.ts';
import { Sources } from '../sources.ts';
import { MANIFEST_KINDS, type Manifest } from '../views.ts';
import { asApisixRoute } from './apisix-route.ts';
import { flatten } from './flat-route.ts';
import { asHttpRoute } from './http-route.ts';

const questionSchema = {
  type: 'object',
  properties: { id: { type: 'string' }, kind: { enum: MANIFEST_KINDS } },
  required: ['id', 'kind'],
} as const;

/** What no rule above foresaw, such as a host that Gateway API does not allow, is named too. */
function whatIsLeft({ reconciler }: Configuration, object: JsonObject): string[] {
  const resource = validate(resourceSchema, object);
  const problems = resource.ok ? reconciler.preview(resource.value) : [];
  const hidden = stringsByPath(object).filter(([, text]) => text.includes(REDACTED));
  return [
    ...problems.filter(({ severity }) => severity === 'error').map((one) => `${object.kind}: ${describeFault(one)}.`),
    ...hidden.map(([path]) => `${object.kind}: replace ${REDACTED} at ${path.join('.')} before you apply it.`),
  ];
}

export function answerManifest(parts: Configuration, body: unknown): Manifest {
  const question = validate(questionSchema, body);
  if (!question.ok) throw new ReplyError(400, question.faults.map(describeFault).join('; '));
  const model = new ModelIndex(parts.reconciler.entities());
  const route = model.find('routes', question.value.id);
  if (route?.kind !== 'routes') throw new ReplyError(404, 'there is no such HTTP route');
  const flat = flatten({ ...parts, model, sources: new Sources(parts) }, route);
  const listeners = model.all('listeners').filter(({ value }) => value.protocol.startsWith('http'));
  const listener = listeners.find(({ id }) => route.value.listeners?.includes(id)) ?? listeners[0];
  const made = question.value.kind === 'HTTPRoute' ? asHttpRoute(flat, listener?.value.group) : asApisixRoute(flat);
  // JSON drops the fields that are undefined.
  const objects = made.map((object) => withoutUrlCredentials(parseJson(JSON.stringify(object)))).filter(isObject);
  const all = [...flat.notes, ...objects.flatMap((object) => whatIsLeft(parts, object))];
  const notes = withoutUrlCredentials([...new Set(all)]).map((note) => note.replace(/[\p{Cc}\u2028\u2029]/gu, ' '));
  const documents = objects.map((object) => dump(object, { lineWidth: -1, noRefs: true }));
  return { yaml: notes.map((note) => `# ${note}\n`).join('') + documents.join('---\n'), notes };
}
