// An explanation for a terminal.
import type { Explanation, ProblemView, Source } from '../../admin/control/views.ts';
import { describeFault } from '../../base/problem.ts';
import type { TracedBackend, TracedRoute } from '../../engine/explain/trace.ts';
import { describeObject } from '../../translate/core/ids.ts';
import { printable } from '../terminal.ts';

const indent = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
const section = (title: string, lines: string[]): string[] => (lines.length === 0 ? [] : ['', title, ...indent(lines)]);

function sourceText(source: Source): string {
  const place = source.managed ? 'Admin API' : source.file && `${source.file}:${source.line}`;
  return describeObject(source) + (place ? ` (${place})` : '');
}

function problemText(problem: ProblemView): string {
  return `${problem.severity}: ${describeFault(problem)}${problem.file ? ` (${problem.file}:${problem.line})` : ''}`;
}

function matchText({ host, path, priority }: TracedRoute): string {
  return `${host || 'any host'} ${path}${priority === 0 ? '' : `, priority ${priority}`}`;
}

function listenerLines({ listener }: Explanation): string[] {
  if (!listener) return [];
  return [`${listener.id}: ${listener.protocol} on port ${listener.port}, for ${listener.hostname || 'any host'}`];
}

function routeLines({ route }: Explanation): string[] {
  if (!route) return [];
  const stale = route.servesLastGood ? ['its last good spec is serving'] : [];
  const facts = [`from ${sourceText(route.source)}`, `matched ${matchText(route)}`, ...stale];
  return [route.id, ...indent([...facts, ...route.problems.map(problemText)])];
}

function missLines({ misses, omittedMisses }: Explanation): string[] {
  const lines = misses.flatMap((miss) => [
    `${miss.id}: ${miss.verdict === 'outranked' ? 'outranked: ' : ''}${miss.reason}`,
    ...indent([
      `${matchText(miss)}, from ${sourceText(miss.source)}`,
      ...(miss.closed === undefined ? [] : [`closed: ${miss.closed}`]),
    ]),
  ]);
  return omittedMisses > 0 ? [...lines, `and ${omittedMisses} more`] : lines;
}

function pluginLines({ plugins }: Explanation): string[] {
  const width = Math.max(0, ...plugins.map(({ name }) => name.length));
  return plugins.map(({ name, priority, source, phases, skipped }, index) => {
    const when = skipped ? `; skipped: ${skipped}` : phases ? `; in ${phases.join(', ')}` : '';
    const number = skipped ? '-' : `${index + 1}.`;
    return `${number.padStart(3)} ${name.padEnd(width)} ${String(priority).padStart(6)}  from ${sourceText(source)}${when}`;
  });
}

function backendLines(backend: TracedBackend): string[] {
  const { id, share, scheme, balancer, nodes, nodeCount, problem, status = 503, plugins } = backend;
  const lines = nodes.map(({ address, name, weight, priority, health }) => {
    const state = health === 'unknown' ? 'health unknown' : health.replace('_', ' ');
    const rank = priority === 0 ? '' : `, priority ${priority}`;
    return `${address}${name ? ` (${name})` : ''}: ${state}, weight ${weight}${rank}`;
  });
  if (nodeCount > nodes.length) lines.push(`and ${nodeCount - nodes.length} more`);
  if (plugins) lines.push(`with its own ${plugins.join(', ')}`);
  if (problem) lines.push(`${problem}, so its requests get ${status}`);
  return [
    `${id || 'no upstream'}: ${Math.round(share * 1000) / 10}% of requests, ${scheme}, ${balancer}`,
    ...indent(lines),
  ];
}

export function formatExplanation(explanation: Explanation): string {
  const { request, refusal, rejected, passedOver = [], backends } = explanation;
  const { method, scheme, host, path, query, client } = request;
  const rejections = rejected.flatMap(({ source, servesLastGood, problems }) => [
    sourceText(source) + (servesLastGood ? ': its last good spec is serving' : ''),
    ...indent(problems.filter(({ severity }) => severity !== 'warning').map(problemText)),
  ]);
  const lines = [
    `${method} ${scheme}://${host}${path}${query && `?${query}`} from ${client}`,
    ...(refusal ? ['', `Portico answers ${refusal.status}: ${refusal.cause}`] : []),
    ...section('Listener', listenerLines(explanation)),
    ...section('Route', routeLines(explanation)),
    ...section('Near misses', missLines(explanation)),
    ...section('Rejected objects', rejections),
    ...section(
      'Passed over',
      passedOver.map(({ source, cause }) => `${sourceText(source)}: ${cause}`),
    ),
    ...section('Plugins, in their order within each phase', pluginLines(explanation)),
    ...section('Backends', backends.flatMap(backendLines)),
  ];
  return `${lines.map(printable).join('\n')}\n`;
}
