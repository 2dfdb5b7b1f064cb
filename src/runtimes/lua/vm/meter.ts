// Lua's own hooks do not reach its C library, so a bad pattern could run for ever. This rewrites the interpreter's
// WebAssembly so that every loop and every bulk copy burns fuel, and an import is called whenever the fuel runs out.

import { leb, Reader, SECTION, sized, vector } from '../../wasm/binary/encoding.ts';

const HEADER_BYTES = 8;
const LOOP = 0x03;
const PREFIXED = 0xfc;
const [GET, SET, CONST, SUB] = [0x23, 0x24, 0x41, 0x6b];
const MUTABLE_ZERO = [0x7f, 0x01, CONST, 0x00, 0x0b];

function skipOperands(code: Reader, op: number): void {
  if (op === 0x0e) code.skipNumbers(code.number() + 1);
  else if (op === 0x11 || (op >= 0x28 && op <= 0x3e)) code.skipNumbers(2);
  else if ((op >= 0x02 && op <= 0x04) || op === 0x0c || op === 0x0d || op === 0x10) code.skipNumbers(1);
  else if ((op >= 0x20 && op <= 0x24) || (op >= 0x3f && op <= 0x42)) code.skipNumbers(1);
  else if (op === 0x43 || op === 0x44) code.at += op === 0x43 ? 4 : 8;
  else if (!(op >= 0x45 && op <= 0xc4) && ![0x00, 0x01, 0x05, 0x0b, 0x0f, 0x1a, 0x1b].includes(op)) {
    throw new Error(`the Lua interpreter has the unknown instruction ${op}`);
  }
}

function meterBody(body: Buffer, atLoop: Buffer, atCopy: Buffer): Buffer {
  const code = new Reader(body);
  const parts: Buffer[] = [];
  let copied = 0;
  const insert = (at: number, bytes: Buffer): void => {
    parts.push(body.subarray(copied, at), bytes);
    copied = at;
  };
  code.skipNumbers(code.number() * 2);
  while (!code.isDone) {
    const start = code.at;
    const op = code.byte();
    if (op !== PREFIXED) {
      skipOperands(code, op);
      if (op === LOOP) insert(code.at, atLoop);
      continue;
    }
    // Up to 7 are conversions, 10 is memory.copy and 11 is memory.fill.
    const kind = code.number();
    if (kind <= 7) continue;
    code.skipNumbers(kind === 8 || kind === 10 ? 2 : 1);
    if (kind >= 10) insert(start, atCopy);
  }
  return Buffer.concat([...parts, body.subarray(copied)]);
}

/** Every import of the interpreter is a function. */
function importNames(section: Reader): string[] {
  return Array.from({ length: section.number() }, () => {
    section.sized();
    const name = section.sized().toString();
    section.skipNumbers(2);
    return name;
  });
}

/** `refuel` names an import of type `(i32) -> i32`, whose result is the next amount of fuel. */
export function addMeter(binary: Buffer, refuel: string): Buffer {
  const file = new Reader(binary.subarray(HEADER_BYTES));
  const parts = [binary.subarray(0, HEADER_BYTES)];
  let call = -1;
  let fuel = 0;
  while (!file.isDone) {
    const id = file.byte();
    let content = file.sized();
    const section = new Reader(content);
    if (id === SECTION.imports) {
      call = importNames(section).indexOf(refuel);
    } else if (id === SECTION.globals) {
      fuel = section.number();
      const added = Buffer.from([...MUTABLE_ZERO, ...MUTABLE_ZERO]);
      content = Buffer.concat([Buffer.from(leb(fuel + 2)), content.subarray(section.at), added]);
    } else if (id === SECTION.code) {
      if (call < 0) throw new Error(`the Lua interpreter does not import ${refuel}`);
      const length = fuel + 1;
      const ifEmpty = [GET, fuel, CONST, 0, 0x48, 0x04, 0x40, CONST, 0, 0x10, call, SET, fuel, 0x0b];
      const atLoop = Buffer.from([GET, fuel, CONST, 1, SUB, SET, fuel, ...ifEmpty]);
      // One unit for every 32 bytes.
      const atCopy = Buffer.from([SET, length, GET, fuel, GET, length, CONST, 5, 0x76, SUB, SET, fuel, GET, length]);
      const count = section.number();
      const bodies = Array.from({ length: count }, () => sized(meterBody(section.sized(), atLoop, atCopy)));
      content = vector(bodies);
    }
    parts.push(Buffer.from([id]), sized(content));
  }
  return Buffer.concat(parts);
}
