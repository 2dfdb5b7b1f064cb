// Steps over one instruction, and tells whether it can take unbounded time.
import type { Reader } from './encoding.ts';

/** A `bulk` instruction takes time in proportion to the number on top of the stack. */
type InstructionKind = 'loop' | 'call' | 'bulk' | 'plain';

const isBetween = (value: number, first: number, last: number): boolean => value >= first && value <= last;

export function unsupported(feature: string): Error {
  return new Error(`it uses ${feature}, which Portico does not support`);
}

/** Number, vector and the two plain reference types are one byte each. Typed references are longer. */
export function skipValueType(code: Reader): void {
  if (isBetween(code.byte(), 0x63, 0x64)) throw unsupported('typed references');
}

function skipBlockType(code: Reader): void {
  if (isBetween(code.bytes.readUInt8(code.at), 0x40, 0x7f)) skipValueType(code);
  else code.number();
}

function skipMemoryArgument(code: Reader): void {
  const namesMemory = code.number() >= 0x40;
  code.skipNumbers(namesMemory ? 2 : 1);
}

function skipMiscellaneous(code: Reader): InstructionKind {
  const op = code.number();
  if (op <= 7) return 'plain';
  if (op > 17) throw unsupported(`the instruction 0xfc ${op}`);
  // memory.init, memory.copy, table.init and table.copy name two things.
  code.skipNumbers([8, 10, 12, 14].includes(op) ? 2 : 1);
  // data.drop, elem.drop and table.size take no length.
  return [9, 13, 16].includes(op) ? 'plain' : 'bulk';
}

function skipVector(code: Reader): void {
  const op = code.number();
  if (op <= 11 || isBetween(op, 84, 93)) skipMemoryArgument(code);
  if (isBetween(op, 12, 13)) code.at += 16;
  else if (isBetween(op, 21, 34) || isBetween(op, 84, 91)) code.at += 1;
}

export function skipInstruction(code: Reader): InstructionKind {
  const op = code.byte();
  if (isBetween(op, 0x45, 0xc4)) return 'plain';
  if (isBetween(op, 0x20, 0x26) || isBetween(op, 0x3f, 0x42)) code.number();
  else if (isBetween(op, 0x28, 0x3e)) skipMemoryArgument(code);
  else return skipIrregular(code, op);
  return 'plain';
}

function skipIrregular(code: Reader, op: number): InstructionKind {
  switch (op) {
    case 0x00: // unreachable
    case 0x01: // nop
    case 0x05: // else
    case 0x0b: // end
    case 0x0f: // return
    case 0x1a: // drop
    case 0x1b: // select
    case 0xd1: // ref.is_null
      return 'plain';
    case 0x02: // block
    case 0x03: // loop
    case 0x04: // if
      skipBlockType(code);
      return op === 0x03 ? 'loop' : 'plain';
    case 0x0c: // br
    case 0x0d: // br_if
    case 0xd0: // ref.null
    case 0xd2: // ref.func
      code.number();
      return 'plain';
    case 0x0e: // br_table
      code.skipNumbers(code.number() + 1);
      return 'plain';
    case 0x10: // call
    case 0x12: // return_call
      code.number();
      return 'call';
    case 0x11: // call_indirect
    case 0x13: // return_call_indirect
      code.skipNumbers(2);
      return 'call';
    case 0x1c: // select, with types
      for (let left = code.number(); left > 0; left--) skipValueType(code);
      return 'plain';
    case 0x43: // f32.const
    case 0x44: // f64.const
      code.at += op === 0x43 ? 4 : 8;
      return 'plain';
    case 0xfc:
      return skipMiscellaneous(code);
    case 0xfd:
      skipVector(code);
      return 'plain';
    case 0xfe:
      throw unsupported('atomic instructions');
    default:
      // A handler could catch the exception that ends an endless loop.
      if (isBetween(op, 0x06, 0x0a) || isBetween(op, 0x18, 0x19) || op === 0x1f)
        throw unsupported('exception handling');
      throw unsupported(`the instruction 0x${op.toString(16)}`);
  }
}
