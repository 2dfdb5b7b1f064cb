import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '../../../src/runtimes/wasm/abi.ts';
import { confine, REFUEL_TABLE, refuelAdapter } from '../../../src/runtimes/wasm/binary/confine.ts';
import { Body } from '../../../src/runtimes/wasm/body.ts';
import { loadWasmPlugin } from '../../../src/runtimes/wasm/index.ts';
import { decodePairs, encodePairs } from '../../../src/runtimes/wasm/pairs.ts';
import { startRoute } from '../../support/gateway.ts';
import { headerModule, wasmFile } from '../../support/wasm.ts';
import { assemble } from '../../support/wat.ts';
import { steppingClock } from '../clocks.ts';

const load = async (module) => loadWasmPlugin({ name: 'p', priority: 1, file: await wasmFile(module) });
const MEMORY = '(memory (export "memory") 1)';
const TICK = '(func (export "proxy_on_tick"))';

test.each([
  [Buffer.from('not a module'), 'magic'],
  [`(module ${MEMORY})`, 'not a Proxy-Wasm plugin'],
  [`(module ${TICK})`, 'does not export its memory'],
  [`(module ${MEMORY} ${TICK} (func (export "proxy_abi_version_0_1_0")))`, 'proxy_abi_version_0_1_0'],
  [`(module (import "env" "constructor" (func)) ${MEMORY} ${TICK})`, 'function env.constructor'],
  [`(module (import "env" "memory" (memory 1)) ${TICK})`, 'memory env.memory'],
  [`(module (memory (export "memory") 4096) ${TICK})`, '4096 pages of memory'],
  [`(module (memory (export "memory") 1 1 shared) ${TICK})`, 'shared'],
  [`(module ${MEMORY} (table 1000000 funcref) ${TICK})`, 'table entries'],
  [`(module ${MEMORY} ${TICK} (func (try (do) (catch_all))))`, 'exception handling'],
  [`(module ${MEMORY} ${TICK} (func (drop (i32.atomic.load (i32.const 0)))))`, 'atomic'],
])('an unusable module is refused with its cause (%#)', async (module, cause) => {
  await expect(load(module)).rejects.toThrow(new RegExp(`^Wasm plugin p: .*plugin.wasm cannot be used: .*${cause}`));
});

test('a missing file is named', async () => {
  await expect(loadWasmPlugin({ name: 'p', priority: 1, file: 'absent.wasm' })).rejects.toThrow(/absent.wasm.*ENOENT/);
});

test('a module with nothing but one callback serves', async () => {
  const { send } = await startRoute({ p: { conf: 'x' } }, {}, { plugins: [await load(await headerModule('v1'))] });
  expect((await send()).headers['x-wasm']).toBe('v1');
});

test.each([
  ['(func $start (loop (br 0))) (start $start)', 'it ran for more than 2000 ms'],
  ['(func (export "_initialize") unreachable)', '_initialize: unreachable'],
  ['(func (export "proxy_on_vm_start") (param i32 i32) (result i32) (i32.const 0))', 'it returned false'],
])('a module that cannot start is refused at load (%#)', async (member, cause) => {
  steppingClock(10);
  await expect(load(`(module ${MEMORY} ${TICK} ${member})`)).rejects.toThrow(cause);
});

test('confining changes no result, and meters every loop', async () => {
  // Immediates are drawn mostly from bytes that are also opcodes, so a misread instruction shows.
  const byte = fc.oneof(fc.constantFrom(3, 11, 16, 252), fc.nat(255));
  const statement = fc.tuple(byte, fc.integer(), fc.nat(15)).chain(([small, large, lane]) => {
    const bytes = `${small} `.repeat(16);
    return fc.constantFrom(
      `(i32.const ${large})`,
      `(i32.wrap_i64 (i64.const ${BigInt(large) * 1_000_003n}))`,
      `(i32.trunc_sat_f64_s (f64.const ${large}.5))`,
      `(i32.reinterpret_f32 (f32.const ${small}))`,
      `(i32.load8_u offset=${small} (i32.const 3))`,
      `(memory.fill (i32.const ${small}) (local.get 0) (i32.const 300)) (memory.size)`,
      `(memory.copy (i32.const 0) (i32.const ${small}) (i32.const 99)) (table.size 0)`,
      `(i8x16.extract_lane_u ${lane} (v128.const i8x16 ${bytes}))`,
      `(i32x4.extract_lane 3 (v128.load8_lane offset=${small} ${lane} (i32.const 0) (v128.load (i32.const 3))))`,
      `(v128.any_true (i8x16.shuffle ${`${lane} `.repeat(16)} (v128.load32_zero (i32.const 3)) (i8x16.splat (local.get 0))))`,
      `(block (block (br_table 0 1 0 (local.get 0)))) (select (result i32) (i32.const 3) (global.get 0) (local.get 0))`,
      `(call_indirect (param i32) (result i32) (local.get 0) (ref.is_null (ref.func $tail)))`,
      `(local.get 0) (loop (param i32) (result i32) (i32.extend8_s))`,
    );
  });
  const adapter = new WebAssembly.Module(refuelAdapter());
  await fc.assert(
    fc.asyncProperty(fc.array(statement, { maxLength: 12 }), async (statements) => {
      const body = statements.map((one) => `${one} (i32.mul (local.get 0) (i32.const 31)) (local.set 0 (i32.add))`);
      const binary = await assemble(`(module ${MEMORY} (global i32 (i32.const 5)) (table funcref (elem $tail))
        (func $same (param i32) (result i32) (local.get 0))
        (func $tail (param i32) (result i32) (return_call $same (local.get 0)))
        (func (export "run") (param i32) (result i32) (local i32) ${body.join('\n')}
          (loop (br_if 0 (i32.lt_u (local.tee 1 (i32.add (local.get 1) (i32.const 1))) (i32.const 50))))
          (local.get 0)))`);
      const instantiate = (bytes) => new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports;
      const confined = instantiate(confine(binary));
      let refuels = 0;
      const host = { refuel: () => refuels++ && 0 };
      confined[REFUEL_TABLE].set(0, new WebAssembly.Instance(adapter, { host }).exports.refuel);
      expect(confined.run(7)).toBe(instantiate(binary).run(7));
      expect(refuels).toBeGreaterThanOrEqual(50);
    }),
    { numRuns: 40 },
  );
});

test('header maps are encoded as the ABI says, and decoded from any bytes without a crash', () => {
  expect(encodePairs([['a', '22']]).toString('hex')).toBe('0100000001000000020000006100323200');
  const text = fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1'));
  fc.assert(
    fc.property(fc.array(fc.tuple(text, text)), fc.nat(), fc.nat(255), (pairs, at, byte) => {
      const bytes = encodePairs(pairs);
      expect(decodePairs(bytes)).toEqual(pairs);
      bytes[at % bytes.length] = byte;
      try {
        decodePairs(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(Refusal);
      }
    }),
  );
});

test('a body follows appends and splices, and never changes what it was given or has handed on', () => {
  const edit = fc.tuple(fc.constantFrom('append', 'splice', 'take'), fc.string(), fc.nat(20), fc.nat(20));
  fc.assert(
    fc.property(fc.array(edit), (edits) => {
      const body = new Body();
      const lent = [];
      let expected = '';
      for (const [kind, text, start, size] of edits) {
        const bytes = Buffer.from(text);
        lent.push(kind === 'take' ? [body.take(), expected] : [bytes, text]);
        if (kind === 'append') body.append(bytes);
        if (kind === 'splice') body.splice(start, size, bytes);
        const spliced = expected.slice(0, start) + text + expected.slice(start + size);
        expected = { append: expected + text, splice: spliced, take: '' }[kind];
        expect(String(body.bytes)).toBe(expected);
      }
      for (const [bytes, text] of lent) expect(String(bytes)).toBe(text);
    }),
  );
});
