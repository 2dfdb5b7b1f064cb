// `portico explain`.
import type { Explanation } from '../../admin/control/views.ts';
import { BadQuestion, type ExplainQuestion, readQuestion } from '../../engine/explain/question.ts';
import type { Settings } from '../settings/load.ts';
import { UsageError } from '../settings/reader.ts';
import { printable } from '../terminal.ts';
import { formatExplanation } from './text.ts';

export interface ExplainOptions {
  method?: string;
  header?: string[];
  body?: string;
  client?: string;
  json?: boolean;
  /** Those two as given on the command line, where they win over a variable or a file. */
  control?: unknown;
  manifests?: unknown;
}

function questionOf(url: string, { method, header: headers, body, client }: ExplainOptions): ExplainQuestion {
  try {
    return readQuestion({ url, method: method ?? (body === undefined ? 'GET' : 'POST'), headers, body, client });
  } catch (error) {
    throw error instanceof BadQuestion ? new UsageError(error.message) : error;
  }
}

async function ask(question: ExplainQuestion, options: ExplainOptions, settings: Settings): Promise<Explanation> {
  if (options.control && options.manifests) throw new UsageError('--manifests and --control exclude each other');
  if (settings.manifests.length > 0 && !options.control) {
    const { explainFiles } = await import('./from-files.ts');
    return explainFiles(question, settings, (line) => process.stderr.write(`warning: ${printable(line)}\n`));
  }
  if (settings.control === 'off') throw new UsageError('give --manifests PATH or --control ADDRESS');
  const { explainInstance } = await import('./from-instance.ts');
  return explainInstance(question, settings.control);
}

/** Returns the exit code. */
export async function explainCommand(url: string, options: ExplainOptions, settings: Settings): Promise<number> {
  const explanation = await ask(questionOf(url, options), options, settings);
  const text = options.json ? `${JSON.stringify(explanation, undefined, 2)}\n` : formatExplanation(explanation);
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => {}).write(text);
  return explanation.refusal ? 1 : 0;
}
