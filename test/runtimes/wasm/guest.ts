// Small guests in WAT, whose callbacks each test writes.
import { loadWasmPlugin } from '../../../src/runtimes/wasm/index.ts';
import { encodePairs } from '../../../src/runtimes/wasm/pairs.ts';
import { startBackend } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';
import { wasmFile } from '../../support/wasm.ts';
import { watString } from '../../support/wat.ts';

const CALLBACK_ARITY = { context_create: 2, vm_start: 2, configure: 2, done: 1, log: 1, delete: 1, tick: 1 };
const WITHOUT_RESULT = ['context_create', 'log', 'delete', 'tick', 'http_call_response'];

/** A number, a bigint, text or bytes (as address and size), or `{ wat }`, which pushes `count` values. */
type Argument = number | bigint | string | Buffer | { wat: string; count?: number };

/** Where host calls put an address and a size, and those two as arguments. */
export const OUT = [0, 4];
export const GOT = { wat: '(i32.load (i32.const 0)) (i32.load (i32.const 4))', count: 2 };
export const word = (at: number) => ({ wat: `(i32.load (i32.const ${at}))` });
export const local = (index: number) => ({ wat: `(local.get ${index})` });
export const pairs = (fields) => encodePairs(Object.entries(fields));
export const PAUSE = '(return (i32.const 1))';

export class GuestText {
  #imports = new Map<string, string>();
  #data = Buffer.alloc(0);

  /** The host call's status. */
  status = (name: string, ...args: Argument[]) => {
    const typesOf = (one) => (typeof one === 'bigint' ? 'i64' : 'i32 '.repeat(one.length >= 0 ? 2 : (one.count ?? 1)));
    const from = name.startsWith('proxy_') ? 'env' : 'wasi_snapshot_preview1';
    const type = `(param ${args.map(typesOf).join(' ')}) (result i32)`;
    this.#imports.set(name, `(import "${from}" "${name}" (func $${name} ${type}))`);
    return `(call $${name} ${args.map((one) => this.#push(one)).join(' ')})`;
  };

  /** Traps unless the host call succeeds. */
  call = (name: string, ...args: Argument[]) => `(if ${this.status(name, ...args)} (then unreachable))`;
  say = (text: Argument) => this.call('proxy_log', 2, text);
  /** Logs a number under 100, as two digits. */
  sayNumber = (wat: string) => `(call $digits ${wat}) ${this.say({ wat: '(i32.const 60) (i32.const 2)', count: 2 })}`;
  ifHeader = (name: string, then: string) =>
    `(if (i32.eqz ${this.status('proxy_get_header_map_value', 0, name, ...OUT)}) (then ${then}))`;
  httpCall = (port: number, fields = {}, body = '', timeoutMs = 0) =>
    this.call('proxy_http_call', `127.0.0.1:${port}`, pairs(fields), body, '', timeoutMs, 8);

  module(callbacks: Record<string, string>): string {
    const functions = Object.entries(callbacks).map(([name, body]) => {
      const arity = CALLBACK_ARITY[name] ?? (name === 'http_call_response' ? 5 : 3);
      const usual = ['vm_start', 'configure', 'done'].includes(name) ? 1 : 0;
      const code = WITHOUT_RESULT.includes(name) ? body : `(result i32) ${body} (i32.const ${usual})`;
      return `(func $${name} (export "proxy_on_${name}") (param ${'i32 '.repeat(arity)}) ${code})`;
    });
    return `(module ${[...this.#imports.values()].join('\n')}
      (memory (export "memory") 4)
      (data (i32.const 1024) ${watString(this.#data)})
      (global $count (mut i32) (i32.const 0))
      (func (export "proxy_abi_version_0_2_1"))
      (func (export "proxy_on_memory_allocate") (param i32) (result i32) (i32.const 65536))
      (func $digits (param i32)
        (i32.store8 (i32.const 60) (i32.add (i32.const 48) (i32.div_u (local.get 0) (i32.const 10))))
        (i32.store8 (i32.const 61) (i32.add (i32.const 48) (i32.rem_u (local.get 0) (i32.const 10)))))
      (func $fork (param i32)
        (if (local.get 0) (then
          (call $fork (i32.sub (local.get 0) (i32.const 1)))
          (call $fork (i32.sub (local.get 0) (i32.const 1))))))
      ${functions.join('\n')})`;
  }

  #push(one: Argument): string {
    if (typeof one === 'number') return `(i32.const ${one})`;
    if (typeof one === 'bigint') return `(i64.const ${one})`;
    if (typeof one === 'object' && 'wat' in one) return one.wat;
    const [at, bytes] = [1024 + this.#data.length, Buffer.from(one)];
    this.#data = Buffer.concat([this.#data, bytes]);
    return `(i32.const ${at}) (i32.const ${bytes.length})`;
  }
}

export const COUNT = '(global.set $count (i32.add (global.get $count) (i32.const 1)))';

/** The plugin `guest` on `/*` and, with another conf, on `/second`. `/plain` has no plugin. */
export async function startGuest(write: (text: GuestText) => Record<string, string>, options = {}) {
  const { conf = 'first', entry = {}, plugins = {}, route = {} } = options;
  const text = new GuestText();
  const file = await wasmFile(text.module(write(text)));
  const backend = await startBackend();
  const upstream = options.upstream ?? backend.upstream;
  const routes = [
    { id: 'first', uri: '/*', upstream, plugins: { guest: { conf }, ...plugins }, ...route },
    { id: 'second', uri: '/second', upstream, plugins: { guest: { conf: 'second' } } },
    { id: 'plain', uri: '/plain', upstream },
  ];
  const plugin = await loadWasmPlugin({ name: 'guest', priority: 1, file, ...entry });
  const gateway = await startGateway({ routes }, { plugins: [plugin] });
  const lines = (level) => gateway.log.lines.filter((line) => line.plugin === 'guest' && line.level === level);
  return {
    ...gateway,
    backend,
    routes,
    lines,
    said: () => lines('info').map(({ message }) => message),
    causes: () => lines('error').map(({ err, cause }) => cause ?? err?.message),
  };
}
