// An APISIX plugin file as a plugin.
import { readFile } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { LRUCache } from 'lru-cache';
import {
  type ControlHandler,
  type Endpoint,
  type Findings,
  HeaderList,
  type Logger,
  type Phases,
  type Plugin,
  type PublicHandler,
  reply,
  type Schema,
  validate,
} from '../../../sdk/index.ts';
import { andThen } from '../../../sdk/internal.ts';
import { FaultBudget } from '../../budget/fault-budget.ts';
import { digestOf } from '../../digest.ts';
import { LuaCall } from '../call.ts';
import { toSchema } from '../host/schema.ts';
import { phasesOf } from '../phases.ts';
import { Program, type ProgramSource } from '../program.ts';
import { asList, asTable, asText, fromLua, type LuaValue, toLua } from '../vm/values.ts';

const names = { type: 'array', items: { type: 'string' } } as const;
const descriptionSchema = {
  type: 'object',
  properties: {
    name: { type: 'string', minLength: 1 },
    version: { type: 'number' },
    priority: { type: 'number' },
    type: { type: 'string' },
    run_policy: { type: 'string' },
    phases: names,
    secrets: names,
    schema: { type: 'object' },
  },
  required: ['name', 'version', 'priority', 'schema', 'phases'],
} as const;

/** `core.schema.TYPE_*` */
const SCHEMA_TYPE = { consumer: 1, metadata: 2 } as const;
const OPEN_SCHEMA: Schema = { type: 'object', additionalProperties: true };
const ignore = (): void => {};
/** A file has no log until its `init`. */
const NO_LOG: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore, child: () => NO_LOG };

const callNow = (program: Program, entry: string, ...args: LuaValue[]): LuaValue[] =>
  program.runNow(new LuaCall(program, 'init_worker'), entry, ...args);

/** Checks that ran out of time, by file and configuration. Applying such an object again must not cost the same again. */
const overdueChecks = new LRUCache<string, Error>({ max: 4096 });

function findings(program: Program, config: unknown, schemaType?: number): Findings {
  const key = digestOf([`${program.id} ${schemaType}`, JSON.stringify(config)]);
  const known = overdueChecks.get(key);
  if (known) throw known;
  try {
    const [cause] = callNow(program, 'check_schema', toLua(config), schemaType);
    return cause === undefined ? [] : [{ field: '', cause: asText(cause) }];
  } catch (error) {
    if (error instanceof Error && error.message.startsWith('the Lua code ran for more')) overdueChecks.set(key, error);
    throw error;
  }
}

function endpoints<Handle>(program: Program, kind: string, handlerAt: (at: number) => Handle): Endpoint<Handle>[] {
  return asList(callNow(program, 'endpoints', kind)[0]).flatMap((listed, at) => {
    const { methods, uris } = asTable(listed);
    const handler = handlerAt(at + 1);
    return asList(uris).map((uri) => ({ methods: asList(methods).map(asText), uri: asText(uri), handler }));
  });
}

function publicHandler(program: Program, at: number): PublicHandler {
  return (ctx) => {
    const call = new LuaCall(program, 'content', ctx);
    return andThen(program.run(call, 'serve', 'api', at), () => call.reply ?? reply(call.status || 200));
  };
}

function controlHandler(program: Program, at: number): ControlHandler {
  return ({ method, path, query, headers, body }) => {
    const raw = Object.entries(headers).flatMap(([name, values = []]) => [values].flat().flatMap((one) => [name, one]));
    const request = { method, path, query, headers: HeaderList.fromRaw(raw), body: Buffer.from(body) };
    const call = new LuaCall(program, 'content', undefined, request);
    return andThen(program.run(call, 'serve', 'control_api', at), () => {
      const answer = call.reply ?? reply(call.status || 200);
      const text = Buffer.isBuffer(answer.body) ? answer.body.toString() : undefined;
      return { status: answer.status, body: text, headers: call.responseHeaders.toObject() };
    });
  };
}

function pluginOf(program: Program): Plugin {
  const described = asTable(fromLua(callNow(program, 'describe')[0]));
  const checked = validate(descriptionSchema, described);
  if (!checked.ok) throw new Error(checked.faults.map(({ field, cause }) => `_M.${field}: ${cause}`).join('; '));
  const { name, version, priority, type, run_policy, phases, secrets } = checked.value;
  const { source } = program;
  let isStarted = false;
  // A VM that replaces an ended one must start the plugin again.
  source.onLoaded = () => void (isStarted && callNow(program, 'lifecycle', 'init'));
  return {
    name,
    version,
    priority,
    type: type === 'auth' ? type : undefined,
    runPolicy: run_policy === 'prefer_route' ? run_policy : undefined,
    schema: toSchema(described.schema),
    consumerSchema: described.consumer_schema === undefined ? undefined : toSchema(described.consumer_schema),
    metadataSchema: described.metadata_schema === undefined ? OPEN_SCHEMA : toSchema(described.metadata_schema),
    attributesSchema: OPEN_SCHEMA,
    secretFields: secrets,
    check: (config) => findings(program, config),
    checkCredential: (credential) => findings(program, credential, SCHEMA_TYPE.consumer),
    // Only the plugin knows which field is the key, so it searches `consumers.all` by itself.
    credentialKey: (credential) => JSON.stringify(credential),
    checkMetadata: (metadata) =>
      described.metadata_schema === undefined ? [] : findings(program, metadata, SCHEMA_TYPE.metadata),
    init(host): void {
      source.services = host;
      // The namespace of its timers, variables and endpoints. No Kubernetes namespace can have this name.
      source.budget = new FaultBudget({
        namespace: `plugin/${name}`,
        script: name,
        log: host.log,
        metrics: host.metrics,
      });
      callNow(program, 'lifecycle', 'init');
      isStarted = true;
    },
    destroy(): void {
      try {
        if (isStarted) callNow(program, 'lifecycle', 'destroy');
      } finally {
        isStarted = false;
        program.dispose();
      }
    },
    api: () => endpoints(program, 'api', (at) => publicHandler(program, at)),
    controlApi: () => endpoints(program, 'control_api', (at) => controlHandler(program, at)),
    create(config, scope): Phases {
      const { owner, key, log, shared, metrics } = scope;
      const configured = new Program({
        owner: source.owner,
        services: { log, shared, scope },
        budget: new FaultBudget({ namespace: owner.origin.namespace, script: key, log, metrics }),
        loader: ['configuration', toLua(config)],
        parent: program,
      });
      return phasesOf(configured, phases);
    },
  };
}

/** Each call loads the file, and the files that it requires from `directory`, afresh. `destroy` frees them. */
export async function loadLuaPlugin(
  file: string,
  options: { directory: string } & Pick<ProgramSource, 'files'>,
): Promise<Plugin> {
  const program = new Program({
    owner: { name: resolve(options.directory), isOperator: true },
    services: { log: NO_LOG },
    loader: ['plugin', toLua(basename(file)), options.files?.get(file) ?? (await readFile(file, 'latin1'))],
    files: options.files,
  });
  try {
    return pluginOf(program);
  } catch (error) {
    program.dispose();
    throw error;
  }
}
