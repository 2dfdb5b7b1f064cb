// Proxy-Wasm modules as plugins.
import { definePlugin, type Infer, messageOf, type Plugin, type Schema } from '../../sdk/index.ts';
import { compileGuest } from './module.ts';
import { Runner } from './runner.ts';
import { Trial } from './trial.ts';

/** One entry of `wasm.plugins`. */
export const wasmPluginSchema = {
  type: 'object',
  properties: {
    name: { type: 'string', minLength: 1, description: 'The name that routes use for the plugin.' },
    priority: { type: 'integer', description: 'Higher runs first, among plugins of every kind.' },
    file: { type: 'string', minLength: 1, description: 'The path of the `.wasm` module.' },
    http_request_phase: {
      type: 'string',
      enum: ['access', 'rewrite'],
      default: 'access',
      description: 'The phase in which the request callbacks run.',
    },
  },
  required: ['name', 'priority', 'file'],
} as const satisfies Schema;

export type WasmPluginEntry = Pick<Infer<typeof wasmPluginSchema>, 'name' | 'priority' | 'file'> & {
  readonly http_request_phase?: 'access' | 'rewrite';
};

const schema = {
  type: 'object',
  properties: {
    conf: {
      oneOf: [
        { type: 'object', minProperties: 1 },
        { type: 'string', minLength: 1 },
      ],
      description: 'What the module reads as its plugin configuration. An object is handed over as JSON.',
    },
  },
  required: ['conf'],
} as const satisfies Schema;

const bytesOf = (conf: unknown): Buffer => Buffer.from(typeof conf === 'string' ? conf : JSON.stringify(conf));

/** Compiles `content`, or else the file, anew. Throws unless the module can start. */
export async function loadWasmPlugin(entry: WasmPluginEntry, content?: Uint8Array): Promise<Plugin> {
  const { name, priority, file, http_request_phase: requestPhase = 'access' } = entry;
  const refuse = (cause: unknown): never => {
    throw new Error(`Wasm plugin ${name}: ${file} cannot be used: ${messageOf(cause)}`, { cause });
  };
  const module = await compileGuest(file, content).catch(refuse);
  let trial: Trial | undefined = new Trial(name, module);
  try {
    trial.start();
  } catch (cause) {
    refuse(cause);
  }
  let runner: Runner | undefined;
  return definePlugin({
    name,
    priority,
    version: 0.1,
    description: 'A Proxy-Wasm module.',
    // What a module does is unknown, so a broken global rule that holds one must not be skipped.
    controlsAccess: true,
    schema,
    *check({ conf }) {
      const { fault, isRefused } = trial?.configure(bytesOf(conf)) ?? {};
      if (fault !== undefined) throw new Error(fault);
      if (isRefused) yield { severity: 'warning', field: 'conf', cause: 'the module refuses it, so requests get 503' };
    },
    init: () => {
      // A serving thread gets only configurations that the main thread has already validated.
      trial = undefined;
    },
    create: ({ conf }, scope) => {
      runner ??= new Runner(name, module, scope);
      return runner.phasesFor(scope, bytesOf(conf), requestPhase);
    },
    destroy: () => {
      runner?.destroy();
      runner = undefined;
    },
  });
}
