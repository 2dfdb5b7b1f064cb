// The Admin API's verdict on what is being typed.
import { useEffect, useState } from 'preact/hooks';
import type { JsonObject } from '../../../base/json.ts';
import type { Problem } from '../../../base/problem.ts';
import { messageOf } from '../data/format.ts';
import { type Target, validate } from './admin-objects.ts';

const TYPING_PAUSE = 250;

/** The Admin API joins faults into one text, as APISIX does. */
function problemsIn(message: string, severity: Problem['severity']): Problem[] {
  return message
    .replace(/^invalid configuration: /, '')
    .split(/; (?=\S+: )/)
    .map((part) => {
      const [, field = '', cause = part] = /^(\S+): (.*)$/s.exec(part) ?? [];
      return { severity, field, cause };
    });
}

/** While a check is under way, the problems are those of the one before, so that they do not flicker. */
export function useChecks({ kind, id }: Target, fields: JsonObject): { problems: Problem[]; isChecking: boolean } {
  const draft = JSON.stringify([kind, id, fields]);
  const [checked, setChecked] = useState<{ draft?: string; problems: Problem[] }>({ problems: [] });
  useEffect(() => {
    let isStale = false;
    const timer = setTimeout(async () => {
      // So that fields are checked before there is an id.
      const standIn = kind === 'credentials' ? 'new/credentials/new' : 'new';
      const problems = await validate({ kind, id: id || standIn }, fields).then(
        (warnings) => warnings.flatMap((warning) => problemsIn(warning, 'warning')),
        (error) => problemsIn(messageOf(error), 'error'),
      );
      if (!isStale) setChecked({ draft, problems });
    }, TYPING_PAUSE);
    return () => {
      isStale = true;
      clearTimeout(timer);
    };
  }, [draft]);
  return { problems: checked.problems, isChecking: checked.draft !== draft };
}
