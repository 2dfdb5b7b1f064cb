// Rewrites a module so that it cannot outgrow its memory or keep the thread. Loops, callers and bulk copies burn
// fuel, and the host is asked for more whenever it runs out. The host is reached through a table that is added after
// the module's own, rather than through an import, so that no index in the module changes.
import { LIMITS } from '../limits.ts';
import { leb, Reader, readSections, SECTION, sized, vector, writeSections } from './encoding.ts';
import { skipInstruction, skipValueType, unsupported } from './instructions.ts';

/** The exported table whose only entry the host sets to a function that returns more fuel, or throws. */
export const REFUEL_TABLE = 'portico.refuel';
/** The module's start function, which is exported instead of run, since nothing can refuel it during instantiation. */
export const START_FUNCTION = 'portico.start';

const PAGE_BYTES = 65_536;
const [I32, FUNCREF, FUNCTION_TYPE, NO_RESULT] = [0x7f, 0x70, 0x60, 0x40];
const [IF, END, CALL_INDIRECT, GET, SET, CONST] = [0x04, 0x0b, 0x11, 0x23, 0x24, 0x41];
const [LESS_SIGNED, SUBTRACT, SHIFT_RIGHT] = [0x48, 0x6b, 0x76];
const [FUNCTION_KIND, TABLE_KIND] = [0, 1];
const REFUEL_TYPE = Buffer.from([FUNCTION_TYPE, 0, 1, I32]);
const MUTABLE_ZERO = Buffer.from([I32, 1, CONST, 0, END]);
const EMPTY_VECTOR = Buffer.from([0]);

type Sections = Map<number, Buffer>;

interface Charges {
  readonly step: Buffer;
  readonly bulk: Buffer;
}

const named = (name: string, ...rest: number[]): Buffer => Buffer.concat([sized(Buffer.from(name)), Buffer.from(rest)]);

/** A table takes only WebAssembly functions. This module imports `host.refuel` and exports it as one. */
export function refuelAdapter(): Buffer {
  return writeSections(
    new Map([
      [SECTION.types, vector([REFUEL_TYPE])],
      [SECTION.imports, vector([Buffer.concat([named('host'), named('refuel', FUNCTION_KIND, 0)])])],
      [SECTION.exports, vector([named('refuel', FUNCTION_KIND, 0)])],
    ]),
  );
}

/** Returns the index of the new item. */
function append(sections: Sections, id: number, item: Buffer): number {
  const section = new Reader(sections.get(id) ?? EMPTY_VECTOR);
  const count = section.number();
  sections.set(id, Buffer.concat([Buffer.from(leb(count + 1)), section.bytes.subarray(section.at), item]));
  return count;
}

function rewriteItems(sections: Sections, id: number, rewrite: (section: Reader) => Buffer): number {
  const section = new Reader(sections.get(id) ?? EMPTY_VECTOR);
  const items = Array.from({ length: section.number() }, () => rewrite(section));
  sections.set(id, vector(items));
  return items.length;
}

function cappedLimits(section: Reader, most: number, unit: string): number[] {
  const flags = section.byte();
  if (flags > 1) throw unsupported('shared or 64-bit memory');
  const initial = section.number();
  if (initial > most) throw new Error(`it starts with ${initial} ${unit}, and the limit is ${most}`);
  return [1, ...leb(initial), ...leb(flags === 1 ? Math.min(section.number(), most) : most)];
}

function capSizes(sections: Sections): void {
  const memories = rewriteItems(sections, SECTION.memories, (section) =>
    Buffer.from(cappedLimits(section, LIMITS.memoryBytes / PAGE_BYTES, 'pages of memory')),
  );
  if (memories > 1) throw unsupported('several memories');
  const tables = rewriteItems(sections, SECTION.tables, (section) => {
    const type = section.byte();
    if (type !== FUNCREF && type !== FUNCREF - 1) throw unsupported('typed references');
    return Buffer.from([type, ...cappedLimits(section, LIMITS.tableEntries, 'table entries')]);
  });
  if (tables > LIMITS.tables) throw unsupported(`more than ${LIMITS.tables} tables`);
}

function checkTypes(sections: Sections): void {
  const section = new Reader(sections.get(SECTION.types) ?? EMPTY_VECTOR);
  for (let types = section.number(); types > 0; types--) {
    // Collected objects would live outside the capped memory.
    if (section.byte() !== FUNCTION_TYPE) throw unsupported('garbage-collected types');
    for (let parameters = section.number(); parameters > 0; parameters--) skipValueType(section);
    for (let results = section.number(); results > 0; results--) skipValueType(section);
  }
}

function addMeter(sections: Sections): Charges {
  const type = leb(append(sections, SECTION.types, REFUEL_TYPE));
  const table = leb(append(sections, SECTION.tables, Buffer.from([FUNCREF, 1, 1, 1])));
  const fuel = leb(append(sections, SECTION.globals, MUTABLE_ZERO));
  const length = leb(append(sections, SECTION.globals, MUTABLE_ZERO));
  append(sections, SECTION.exports, named(REFUEL_TABLE, TABLE_KIND, ...table));
  const refuel = [CONST, 0, CALL_INDIRECT, ...type, ...table, SET, ...fuel];
  const refuelIfEmpty = [GET, ...fuel, CONST, 0, LESS_SIGNED, IF, NO_RESULT, ...refuel, END];
  const burn = (...amount: number[]): number[] => [GET, ...fuel, ...amount, SUBTRACT, SET, ...fuel, ...refuelIfEmpty];
  return {
    step: Buffer.from(burn(CONST, 1)),
    // One unit for every 16 bytes or entries.
    bulk: Buffer.from([SET, ...length, ...burn(GET, ...length, CONST, 4, SHIFT_RIGHT), GET, ...length]),
  };
}

function meterFunction(body: Buffer, charges: Charges): Buffer {
  const code = new Reader(body);
  for (let groups = code.number(); groups > 0; groups--) {
    code.number();
    skipValueType(code);
  }
  const locals = body.subarray(0, code.at);
  const parts: Buffer[] = [];
  let copied = code.at;
  let calls = false;
  while (!code.isDone) {
    const start = code.at;
    const kind = skipInstruction(code);
    if (kind === 'call') calls = true;
    if (kind !== 'loop' && kind !== 'bulk') continue;
    const at = kind === 'loop' ? code.at : start;
    parts.push(body.subarray(copied, at), kind === 'loop' ? charges.step : charges.bulk);
    copied = at;
  }
  // A function that calls none cannot recurse, so entering it is free.
  return Buffer.concat([locals, ...(calls ? [charges.step] : []), ...parts, body.subarray(copied)]);
}

/** The module must be valid, so that it cannot name what is added, and must import nothing but functions. */
export function confine(binary: Buffer): Buffer {
  const sections = readSections(binary);
  checkTypes(sections);
  capSizes(sections);
  const charges = addMeter(sections);
  rewriteItems(sections, SECTION.code, (section) => sized(meterFunction(section.sized(), charges)));
  const start = sections.get(SECTION.start);
  if (start) append(sections, SECTION.exports, named(START_FUNCTION, FUNCTION_KIND, ...start));
  sections.delete(SECTION.start);
  return writeSections(sections);
}
