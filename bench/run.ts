// npm run bench -- [--rounds N] [--seconds N] [--routes N] [--streams N] [NAME...]
// A name is memory, scale, ai, soak, or the start of a throughput case's name. With none, all run but the soak.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { aiStreams } from './ai-streams.ts';
import { memory } from './memory.ts';
import { scale } from './scale.ts';
import { allCases } from './scenarios.ts';
import { soak } from './soak.ts';
import { throughput } from './throughput.ts';

const { values, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '3' },
    minutes: { type: 'string', default: '10' },
    streams: { type: 'string', default: '2000' },
    routes: { type: 'string', multiple: true, default: ['5000', '50000'] },
  },
});
const isWanted = (name: string): boolean => names.length === 0 || names.some((start) => name.startsWith(start));

console.log(`Node ${process.version} on ${cpus().length} cores of ${cpus()[0]?.model}`);
const cases = allCases().filter(({ name }) => isWanted(name));
if (cases.length > 0) await throughput(cases, Number(values.rounds), Number(values.seconds));
if (isWanted('memory')) await memory();
if (isWanted('scale')) await scale(values.routes.map(Number), Number(values.rounds));
if (isWanted('ai')) await aiStreams(Number(values.streams));
if (names.includes('soak')) await soak(Number(values.minutes));
process.exit(0);
