// Proxy-Wasm modules as plugins.
import { definePlugin, type Infer, messageOf, type Plugin, type Schema } from '../../sdk/index.ts';
import { compileGuest } from './module.ts';
import { Runner } from './runner.ts';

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

/** Compiles `content`, or else the file, anew. None of the module's code runs until a request needs it. */
export async function loadWasmPlugin(entry: WasmPluginEntry, content?: Uint8Array): Promise<Plugin> {
  const { name, priority, file, http_request_phase: requestPhase = 'access' } = entry;
  const module = await compileGuest(file, content).catch((cause: unknown) => {
    throw new Error(`Wasm plugin ${name}: ${file} cannot be used: ${messageOf(cause)}`, { cause });
  });
  let runner: Runner | undefined;
  return definePlugin({
    name,
    priority,
    version: 0.1,
    description: 'A Proxy-Wasm module.',
    // What a module does is unknown, so a broken global rule that holds one must not be skipped.
    controlsAccess: true,
    schema,
    create: ({ conf }, scope) => {
      runner ??= new Runner(name, module, scope);
      const bytes = Buffer.from(typeof conf === 'string' ? conf : JSON.stringify(conf));
      return runner.phasesFor(scope.key, bytes, requestPhase);
    },
    destroy: () => {
      runner?.destroy();
      runner = undefined;
    },
  });
}
