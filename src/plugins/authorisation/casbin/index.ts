import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { definePlugin, messageOf, reply } from '../../../sdk/index.ts';
import { checkTexts, compileEnforcer, type Enforce, LONGEST_POLICY } from './enforcer.ts';

const DENIED = reply(403, { message: 'Access Denied' });
const UNDECIDED = reply(503);

const texts = {
  model: { type: 'string', description: 'The text of the model.' },
  policy: { type: 'string', description: 'The text of the policy, in CSV.' },
} as const;

/** All routes that rely on the plugin's metadata share one enforcer. */
const fromMetadata = new WeakMap<object, Enforce>();

function enforcerOf(metadata: { model: string; policy: string } | undefined): Enforce {
  if (metadata === undefined) throw new Error('neither the configuration nor plugin_metadata has a model and a policy');
  const enforce = fromMetadata.get(metadata) ?? compileEnforcer(metadata.model, metadata.policy);
  fromMetadata.set(metadata, enforce);
  return enforce;
}

function readAllowed(field: string, path: string, allowed: readonly string[]): string {
  const file = resolve(path);
  if (!allowed.some((one) => resolve(one) === file)) {
    throw new Error(`${field}: is not listed in the operator's plugin_attr.authz-casbin.allowed_files`);
  }
  const stats = statSync(file);
  if (!stats.isFile() || stats.size > LONGEST_POLICY)
    throw new Error(`${field}: must be a file of at most ${LONGEST_POLICY} bytes`);
  return readFileSync(file, 'utf8');
}

export const authzCasbin = definePlugin({
  name: 'authz-casbin',
  version: 0.1,
  priority: 2560,
  controlsAccess: true,
  description: 'Role-based access control (RBAC) by user, path and method, with a Casbin model and policy.',
  schema: {
    type: 'object',
    properties: {
      username: { type: 'string', description: 'The header that names the user. Without it, the user is `anonymous`.' },
      ...texts,
      model_path: { type: 'string', description: 'A file that holds the model. It must be one of `allowed_files`.' },
      policy_path: { type: 'string', description: 'A file that holds the policy. It must be one of `allowed_files`.' },
    },
    required: ['username'],
    dependencies: { model: ['policy'], policy: ['model'], model_path: ['policy_path'], policy_path: ['model_path'] },
    not: { required: ['model', 'model_path'] },
  },
  metadataSchema: { type: 'object', properties: texts, required: ['model', 'policy'] },
  attributesSchema: {
    type: 'object',
    properties: {
      allowed_files: {
        type: 'array',
        items: { type: 'string', minLength: 1 },
        default: [],
        description: 'The files that `model_path` and `policy_path` may name.',
      },
    },
  },
  check: ({ model, policy }) => (model === undefined || policy === undefined ? [] : checkTexts(model, policy)),
  checkMetadata: ({ model, policy }) => checkTexts(model, policy),

  create(config, scope) {
    const { allowed_files } = scope.attributes;
    const { model_path, policy_path } = config;
    const model = model_path === undefined ? config.model : readAllowed('model_path', model_path, allowed_files);
    const policy = policy_path === undefined ? config.policy : readAllowed('policy_path', policy_path, allowed_files);
    const own = model === undefined || policy === undefined ? undefined : compileEnforcer(model, policy);
    return {
      rewrite({ request, route }) {
        const [user = 'anonymous', another] = request.headers.getAll(config.username);
        // With a repeated header, the backend might use the value that was not checked.
        if (another !== undefined) return DENIED;
        try {
          const enforce = own ?? enforcerOf(scope.metadata());
          return enforce(user, request.path, request.method) ? undefined : DENIED;
        } catch (error) {
          scope.log.error({ route: route?.id, cause: messageOf(error) }, 'Casbin could not decide');
          return UNDECIDED;
        }
      },
    };
  },
});
