// Probes on lines of JavaScript plugins. Each is a breakpoint whose condition logs and is false, so nothing pauses.
import { Session } from 'node:inspector';
import { inspect } from 'node:util';
import { describeFault, type Logger, messageOf, parseJson, validateWithDefaults } from '../../sdk/index.ts';

const RECORDER = 'portico.inspect';
const LONGEST_VALUE = 4096;
const FORMAT = { depth: 3, maxArrayLength: 50, maxStringLength: 1024, breakLength: Infinity, customInspect: false };

const probesSchema = {
  type: 'array',
  maxItems: 32,
  items: {
    type: 'object',
    properties: {
      file: { type: 'string', minLength: 1 },
      line: { type: 'integer', minimum: 1 },
      expression: { type: 'string', minLength: 1 },
      hits: { type: 'integer', minimum: 1, maximum: 1000, default: 1 },
    },
    required: ['file', 'line', 'expression'],
    additionalProperties: false,
  },
} as const;

function show(evaluate: () => unknown): string {
  try {
    return inspect(evaluate(), FORMAT).slice(0, LONGEST_VALUE);
  } catch (error) {
    return `threw: ${messageOf(error).slice(0, LONGEST_VALUE)}`;
  }
}

/** Sets the probes of a JSON text on this thread, until they are spent or the returned function is called. */
export function setProbes(text: string, log: Logger): () => void {
  const checked = validateWithDefaults(probesSchema, parseJson(text));
  if (!checked.ok) throw new Error(checked.faults.map(describeFault).join('; '));
  const probes = checked.value;
  if (probes.length === 0) return () => {};
  const session = new Session();
  // An attached debugger slows the thread, so it goes with the last probe.
  const stop = (): void => session.disconnect();
  Reflect.set(globalThis, Symbol.for(RECORDER), (index: number, evaluate: () => unknown): false => {
    const probe = probes[index];
    if (probe === undefined || probe.hits === 0) return false;
    probe.hits--;
    log.warn({ file: probe.file, line: probe.line, value: show(evaluate) }, 'a probe was hit');
    if (probes.every(({ hits }) => hits === 0)) setImmediate(stop);
    return false;
  });
  session.connect();
  // A plugin may hold a `debugger` statement.
  session.on('Debugger.paused', () => session.post('Debugger.resume'));
  session.post('Debugger.enable');
  for (const [index, { file, line, expression }] of probes.entries()) {
    session.post('Debugger.setBreakpointByUrl', {
      urlRegex: `(^|/)${file.replace(/\W/g, '\\$&')}$`,
      lineNumber: line - 1,
      // Through `eval`, so that a syntax error is shown too.
      condition: `globalThis[Symbol.for('${RECORDER}')](${index}, () => eval(${JSON.stringify(`(${expression})`)}))`,
    });
  }
  return stop;
}
