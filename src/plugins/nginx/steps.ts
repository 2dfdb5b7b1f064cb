// `set`, `if`, `rewrite`, `return` and `break`, which run in the order that they are written.
import { compileRegex, encodePath, encodeUnsafe, type Reply, reply } from '../../sdk/index.ts';
import { HANG_UP, percentEncodeByte, type SnippetStep, type SnippetTest } from '../../sdk/internal.ts';
import type { Run } from './run.ts';
import { Settings } from './settings.ts';
import type { Variables } from './variables.ts';

/** What the steps of one block have come to. */
export interface Progress {
  /** Those of the block, or of the last `if` in it that held. */
  settings: Settings;
  isPathChanged: boolean;
}

/** Anything but `undefined` ends the steps. */
export type Step = (run: Run, progress: Progress) => Reply | 'last' | 'break' | undefined;

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const IS_URL = /^(https?:\/\/|\$scheme)/;
// Some backends take `\` for `/`, or drop what follows `;` in a segment.
const DOT_SEGMENT = /(?:^|[/\\])\.\.?(?=[/\\;]|$)/;
const CLIMBS = reply(400, { error_msg: 'the rewritten path would hold a dot segment' });
const TYPES = new Map([
  ['txt', 'text/plain'],
  ['html', 'text/html'],
  ['css', 'text/css'],
  ['xml', 'text/xml'],
  ['js', 'application/javascript'],
  ['json', 'application/json'],
]);

const escapeForQuery = (capture: string): string => encodeUnsafe(capture.replace(/[%&+#;?]/g, percentEncodeByte));

function redirect({ ctx, clientHeaders }: Run, { settings }: Progress, status: number, url: string): Reply {
  const isCompleted = url.startsWith('/') && settings.written.absolute_redirect !== false;
  const scheme = /^https/i.test(clientHeaders.get('x-forwarded-proto') ?? '') ? 'https' : 'http';
  return reply(status, '', { Location: isCompleted ? `${scheme}://${ctx.request.host}${url}` : url });
}

function compileReturn({ status, text }: NonNullable<SnippetStep['return']>, variables: Variables): Step {
  if (!text) {
    const answer = status === HANG_UP.status ? HANG_UP : reply(status);
    return () => answer;
  }
  const render = variables.text(text);
  if (REDIRECTS.has(status)) return (run, progress) => redirect(run, progress, status, render(run));
  return (run, { settings }) => {
    const { path } = run.ctx.request;
    const type = TYPES.get(path.slice(path.lastIndexOf('.') + 1).toLowerCase()) ?? settings.written.default_type;
    return reply(status, render(run), { 'Content-Type': type ?? 'text/html' });
  };
}

function compileRewrite({ regex, to, flag }: NonNullable<SnippetStep['rewrite']>, variables: Variables): Step {
  const pattern = compileRegex(regex);
  const status = flag === 'permanent' ? 301 : flag === 'redirect' || IS_URL.test(to) ? 302 : undefined;
  const keepsQuery = !to.endsWith('?');
  const [pathText = '', ...queryText] = (keepsQuery ? to : to.slice(0, -1)).split('?');
  const renderPath = variables.text(pathText, status === undefined ? undefined : encodePath);
  const renderQuery = variables.text(queryText.join('?'), escapeForQuery);
  return (run, progress) => {
    const { request } = run.ctx;
    if (!run.matches(pattern, request.path)) {
      run.captures = [];
      return undefined;
    }
    const path = renderPath(run);
    const added = queryText.length > 0 ? [renderQuery(run)] : [];
    const parts = [...added, ...(keepsQuery && request.query !== '' ? [request.query] : [])];
    const query = parts.join('&');
    if (status !== undefined) return redirect(run, progress, status, parts.length > 0 ? `${path}?${query}` : path);
    // The guards would see one path, and the backend resolve it to another.
    if (DOT_SEGMENT.test(path)) return CLIMBS;
    run.charge(query);
    request.path = path;
    request.query = query;
    run.isRewritten = true;
    progress.isPathChanged = true;
    return flag === 'last' || flag === 'break' ? flag : undefined;
  };
}

function compileSet({ name, value }: NonNullable<SnippetStep['set']>, variables: Variables): Step {
  const render = variables.text(value);
  return (run) => {
    if (name === 'args') run.ctx.request.query = render(run).replaceAll('#', '%23');
    else run.variables.set(name, render(run));
    return undefined;
  };
}

function compileTest(
  { variable, equals, regex, negated = false }: SnippetTest,
  variables: Variables,
): (run: Run) => boolean {
  const read = variables.text(variable);
  if (equals !== undefined) {
    const other = variables.text(equals);
    return (run) => (read(run) === other(run)) !== negated;
  }
  if (regex === undefined) return (run) => !['', '0'].includes(read(run));
  const pattern = compileRegex(regex);
  return (run) => {
    const matches = run.matches(pattern, read(run));
    if (!matches) run.captures = [];
    return matches !== negated;
  };
}

function compileIf(block: NonNullable<SnippetStep['if']>, variables: Variables, outer: Settings): Step {
  const holds = compileTest(block.test, variables);
  const settings = new Settings(block.settings, variables, outer);
  const steps = compileSteps(block.steps, variables, settings);
  return (run, progress) => {
    if (!holds(run)) return undefined;
    progress.settings = settings;
    return steps(run, progress);
  };
}

export function compileSteps(written: readonly SnippetStep[], variables: Variables, settings: Settings): Step {
  const steps = written.map((step): Step => {
    if (step.set) return compileSet(step.set, variables);
    if (step.rewrite) return compileRewrite(step.rewrite, variables);
    if (step.return) return compileReturn(step.return, variables);
    if (step.if) return compileIf(step.if, variables, settings);
    return () => (step.break ? 'break' : undefined);
  });
  return (run, progress) => {
    for (const step of steps) {
      const outcome = step(run, progress);
      if (outcome !== undefined) return outcome;
    }
    return undefined;
  };
}
