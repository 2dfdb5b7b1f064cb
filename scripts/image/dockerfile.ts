// Follows a Dockerfile with a folder for each stage. It knows only the forms that Portico's own uses.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { BASE_PATH } from './container.ts';

export interface Stage {
  root: string;
  directory: string;
  user: string;
  variables: Record<string, string>;
  entrypoint: string[];
  defaultArguments: string[];
}

interface Instruction {
  name: string;
  text: string;
}

const linesOf = (text: string): string[] => text.split('\n').filter((line) => !/^\s*(#|$)/.test(line));

export function readInstructions(context: string): Instruction[] {
  return linesOf(readFileSync(join(context, 'Dockerfile'), 'utf8').replaceAll('\\\n', ' ')).map((line) => {
    const [, name = '', text = ''] = /^([A-Z]+) +(.+)$/.exec(line) ?? assert.fail(`Dockerfile: cannot read "${line}"`);
    return { name, text };
  });
}

function copyContext(context: string, to: string): string {
  const [first, ...exceptions] = linesOf(readFileSync(join(context, '.dockerignore'), 'utf8'));
  assert(
    first === '*' && exceptions.every((line) => /^![\w./-]+$/.test(line)),
    '.dockerignore must be * and !PATH lines',
  );
  for (const line of exceptions) cpSync(join(context, line.slice(1)), join(to, line.slice(1)), { recursive: true });
  return to;
}

function copy(stage: Stage, from: string, paths: string[]): void {
  const target = paths.at(-1) ?? '';
  const to = join(stage.root, resolve(stage.directory, target));
  for (const source of paths.slice(0, -1).map((path) => join(from, path))) {
    const intoFolder = target.endsWith('/') && !statSync(source).isDirectory();
    cpSync(source, intoFolder ? join(to, basename(source)) : to, { recursive: true, verbatimSymlinks: true });
  }
}

function execForm({ name, text }: Instruction): string[] {
  assert(text.startsWith('['), `Dockerfile: ${name} must be a JSON list, or a shell would get the signals`);
  return JSON.parse(text);
}

/** Returns the last stage. `RUN` uses this machine's shell and npm, so it must name only relative paths. */
export function buildImage(context: string, scratch: string): Stage {
  const files = copyContext(context, join(scratch, 'context'));
  const stages = new Map<string, Stage>();
  let stage: Stage | undefined;
  for (const instruction of readInstructions(context)) {
    const { name, text } = instruction;
    const words = text.split(/ +/);
    if (name === 'FROM') {
      assert.match(
        text,
        /^(node|debian):\S+( AS \w+)?$/,
        'Dockerfile: only a Node or Debian image can be stood in for',
      );
      const root = mkdtempSync(join(scratch, 'stage-'));
      stage = {
        root,
        directory: '/',
        user: '0:0',
        variables: { PATH: BASE_PATH },
        entrypoint: [],
        defaultArguments: [],
      };
      stages.set(words[2] ?? '', stage);
      continue;
    }
    assert(stage, 'Dockerfile: FROM must come first');
    const { variables } = stage;
    switch (name) {
      case 'WORKDIR':
        stage.directory = resolve(stage.directory, text);
        mkdirSync(join(stage.root, stage.directory), { recursive: true });
        break;
      case 'COPY': {
        // This machine's Node stands for the image's.
        if (words[1]?.startsWith('/usr/local/')) break;
        const earlier = /^--from=(\w+) /.exec(text)?.[1];
        if (earlier) copy(stage, stages.get(earlier)?.root ?? assert.fail(`no stage ${earlier}`), words.slice(1));
        else copy(stage, files, words);
        break;
      }
      case 'RUN': {
        assert.doesNotMatch(text, /(^|[\s=>])\//, 'Dockerfile: RUN with an absolute path would change this machine');
        // `npm run` puts the checkout's own tools on PATH, which would hide one that the stage lacks.
        const PATH = process.env.PATH?.split(':')
          .filter((folder) => !folder.endsWith('node_modules/.bin'))
          .join(':');
        const env = { ...process.env, ...variables, PATH, npm_config_prefer_offline: 'true' };
        execFileSync('sh', ['-c', text], { cwd: join(stage.root, stage.directory), env, stdio: 'inherit' });
        break;
      }
      case 'ENV':
        for (const word of words) {
          const [, key = '', value = ''] = /^(\w+)=([^"']*)$/.exec(word) ?? assert.fail(`Dockerfile: ENV ${word}`);
          variables[key] = value.replace(/\$(\w+)/g, (_, other) => variables[other] ?? '');
        }
        break;
      case 'USER':
        stage.user = text;
        break;
      case 'ENTRYPOINT':
        stage.entrypoint = execForm(instruction);
        break;
      case 'CMD':
        stage.defaultArguments = execForm(instruction);
        break;
      default:
        assert.equal(name, 'EXPOSE', `Dockerfile: ${name} is not known to this check`);
    }
  }
  return stage ?? assert.fail('Dockerfile: there is no stage');
}
