// An APISIX plugin file as a plugin.
import { LRUCache } from 'lru-cache';
import {
  type ControlHandler,
  type Endpoint,
  type Findings,
  HeaderList,
  type Plugin,
  type PluginScope,
  type PublicHandler,
  reply,
  type Schema,
  validate,
} from '../../../sdk/index.ts';
import { andThen, within } from '../../../sdk/internal.ts';
import { FaultBudget } from '../../budget/fault-budget.ts';
import { digestOf } from '../../digest.ts';
import { LuaCall } from '../call.ts';
import { toSchema } from '../host/schema.ts';
import { phasesOf, runForReply, streamPhasesOf } from '../phases.ts';
import { Program } from '../program.ts';
import { asList, asTable, asText, fromLua, type LuaValue, toLua } from '../vm/values.ts';
import { EarlyLog } from './early-log.ts';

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
const STOPPING_MS = 5000;
const ONLY_ON_STREAMS = [{ field: '', cause: 'runs only on a stream route' }];

export const callNow = (program: Program, entry: string, ...args: LuaValue[]): LuaValue[] =>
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
    return andThen(runForReply(call, 'serve', 'api', at), (answer) => answer ?? reply(call.status || 200));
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

function configured(file: Program, config: unknown, scope: PluginScope): Program {
  const { owner, key, log, shared, metrics } = scope;
  return new Program({
    owner: file.source.owner,
    services: { log, shared, scope },
    budget: new FaultBudget({ namespace: owner.origin.namespace, script: key, log, metrics }),
    loader: ['configuration', toLua(config), toLua(`/${owner.kind}/${owner.id}`)],
    parent: file,
  });
}

export function pluginOf(program: Program): Plugin {
  const described = asTable(fromLua(callNow(program, 'describe')[0]));
  const checked = validate(descriptionSchema, described);
  if (!checked.ok) throw new Error(checked.faults.map(({ field, cause }) => `_M.${field}: ${cause}`).join('; '));
  const { name, version, priority, type, run_policy, phases, secrets } = checked.value;
  const { source } = program;
  const schema = toSchema(described.schema);
  const check = (config: unknown): Findings => findings(program, config);
  const runsOnStreams = source.subsystem === 'stream' || phases.includes('preread');
  const runsOnRequests = !runsOnStreams || phases.some((phase) => phase !== 'preread' && phase !== 'log');
  let isStarted = false;
  // A VM that replaces an ended one must start the plugin again.
  source.onLoaded = () => void (isStarted && callNow(program, 'lifecycle', 'init'));
  return {
    name,
    version,
    priority,
    type: type === 'auth' ? type : undefined,
    runPolicy: run_policy === 'prefer_route' ? run_policy : undefined,
    schema,
    consumerSchema: described.consumer_schema === undefined ? undefined : toSchema(described.consumer_schema),
    metadataSchema: described.metadata_schema === undefined ? OPEN_SCHEMA : toSchema(described.metadata_schema),
    attributesSchema: OPEN_SCHEMA,
    secretFields: secrets,
    check: runsOnRequests ? check : () => ONLY_ON_STREAMS,
    checkCredential: (credential) => findings(program, credential, SCHEMA_TYPE.consumer),
    // Only the plugin knows which field is the key, so it searches `consumers.all` by itself.
    credentialKey: (credential) => JSON.stringify(credential),
    checkMetadata: (metadata) =>
      described.metadata_schema === undefined ? [] : findings(program, metadata, SCHEMA_TYPE.metadata),
    init(host): void {
      if (source.services.log instanceof EarlyLog) source.services.log.passTo(host.log);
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
    async destroy(): Promise<void> {
      try {
        if (!isStarted) return;
        // As a timer, which may wait, so that log entries which are still in a batch get sent.
        const sending = program.run(new LuaCall(program, 'timer'), 'stop');
        if (sending instanceof Promise) await within(STOPPING_MS, sending);
        callNow(program, 'lifecycle', 'destroy');
      } finally {
        isStarted = false;
        program.dispose();
      }
    },
    api: () => endpoints(program, 'api', (at) => publicHandler(program, at)),
    controlApi: () => endpoints(program, 'control_api', (at) => controlHandler(program, at)),
    create: (config, scope) => phasesOf(configured(program, config, scope), phases),
    stream: runsOnStreams
      ? { schema, check, create: (config, scope) => streamPhasesOf(configured(program, config, scope), phases) }
      : undefined,
  };
}
