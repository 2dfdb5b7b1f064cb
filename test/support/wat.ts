// WebAssembly text. The benchmark uses this too, so it must not import vitest.
let toolkit;

export async function assemble(text: string): Promise<Buffer> {
  toolkit ??= import('wabt').then(({ default: load }) => load());
  const features = { exceptions: true, threads: true, tail_call: true };
  const parsed = (await toolkit).parseWat('plugin.wat', text, features);
  try {
    return Buffer.from(parsed.toBinary({ write_debug_names: true }).buffer);
  } finally {
    parsed.destroy();
  }
}

export const watString = (bytes: Buffer): string => `"${bytes.toString('hex').replace(/../g, '\\$&')}"`;

/** A module that sets the reply's header `name` to `value`. */
export function headerModule(value: string, name = 'x-wasm'): Promise<Buffer> {
  const [nameSize, valueSize] = [Buffer.byteLength(name), Buffer.byteLength(value)];
  return assemble(`(module
    (import "env" "proxy_replace_header_map_value" (func $set (param i32 i32 i32 i32 i32) (result i32)))
    (memory (export "memory") 1)
    (data (i32.const 0) ${watString(Buffer.from(name + value))})
    (func (export "proxy_abi_version_0_2_1"))
    (func (export "proxy_on_response_headers") (param i32 i32 i32) (result i32)
      (drop (call $set (i32.const 2) (i32.const 0) (i32.const ${nameSize}) (i32.const ${nameSize}) (i32.const ${valueSize})))
      (i32.const 0)))`);
}
