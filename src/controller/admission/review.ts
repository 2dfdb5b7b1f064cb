// Answers an AdmissionReview with the reconciler's own checks.
import { isObject, type JsonObject } from '../../base/json.ts';
import { describeFault, type Problem } from '../../base/problem.ts';
import { printable, summarise } from '../../base/summary.ts';
import { descriptorOf } from '../../kinds/index.ts';
import { trimResource } from '../../kube/trim.ts';
import { apiVersionOf, versionsOf } from '../../model/api-kind.ts';
import type { Resource } from '../../model/resource.ts';
import { isSame } from '../reconcile/change-set.ts';

export type Preview = (resource: Resource) => readonly Problem[];

interface ReviewReply {
  apiVersion: string;
  kind: 'AdmissionReview';
  response: {
    uid: string;
    allowed: boolean;
    status?: { code: number; message: string };
    warnings?: string[];
  };
}

const API_VERSION = 'admission.k8s.io/v1';
/** Together within the 4096 characters past which the API server cuts warnings. */
const WARNINGS = { most: 8, longest: 500 };

function resourceOf(object: unknown, { namespace }: JsonObject): Resource | undefined {
  if (!isObject(object) || !isObject(object.metadata)) return undefined;
  const { metadata } = object;
  const kind = descriptorOf(String(object.kind));
  if (!kind || !versionsOf(kind).some((one) => apiVersionOf(one) === object.apiVersion)) return undefined;
  const name = metadata.name || `${metadata.generateName ?? ''}generated`;
  return trimResource(kind, { ...object, metadata: { namespace, ...metadata, name } });
}

const contentOf = (resource: Resource): unknown => ({
  ...resource,
  status: undefined,
  metadata: resource.metadata.annotations,
});

function problemsOf(request: JsonObject, preview: Preview): readonly Problem[] {
  if (request.subResource || (request.operation !== 'CREATE' && request.operation !== 'UPDATE')) return [];
  const [resource, before] = [resourceOf(request.object, request), resourceOf(request.oldObject, request)];
  // An object that is already bad must still be able to lose its finalizers.
  if (!resource || (before && isSame(contentOf(before), contentOf(resource)))) return [];
  return preview(resource);
}

function warningsOf(problems: readonly Problem[]): string[] {
  const told = problems.slice(0, WARNINGS.most).map((problem) => printable(describeFault(problem), WARNINGS.longest));
  return problems.length > told.length ? [...told, `and ${problems.length - told.length} more`] : told;
}

/** Nothing if the body is not an AdmissionReview. */
export function review(body: unknown, preview: Preview): ReviewReply | undefined {
  if (!isObject(body) || body.apiVersion !== API_VERSION || body.kind !== 'AdmissionReview') return undefined;
  const { request } = body;
  if (!isObject(request) || typeof request.uid !== 'string') return undefined;
  const problems = problemsOf(request, preview);
  const errors = problems.filter(({ severity }) => severity === 'error');
  const response: ReviewReply['response'] = { uid: request.uid, allowed: errors.length === 0 };
  if (errors.length > 0) response.status = { code: 400, message: summarise(errors) };
  if (problems.length > errors.length)
    response.warnings = warningsOf(problems.filter(({ severity }) => severity !== 'error'));
  return { apiVersion: API_VERSION, kind: 'AdmissionReview', response };
}
