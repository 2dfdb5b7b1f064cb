// Creating and editing one of the Admin API's objects, as a form and as YAML side by side.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isObject, type JsonObject } from '../../../base/json.ts';
import { describeFault } from '../../../base/problem.ts';
import type { Schema } from '../../../base/schema.ts';
import { singular } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import { type Schemas, useSchemas } from '../data/schemas.ts';
import { Dialog } from '../parts/dialog.tsx';
import { asYaml, Note } from '../parts/pieces.tsx';
import { type Stored, type Target, TEMPLATES, USUAL_FIELDS, write } from './admin-objects.ts';
import { useChecks } from './checks.ts';
import { ProblemsContext, parseYaml, useDraft } from './controls.tsx';
import { KEPT_BY_API, Members } from './fields.tsx';
import { PluginsField } from './plugins.tsx';
import { objectOf, withMember } from './shapes.ts';

const ID_HINTS: Record<string, string> = {
  credentials: 'USERNAME/credentials/NAME',
  plugin_metadata: "The plugin's name",
};

function schemaOf({ kind, id }: Target, { main, plugins }: Schemas): Schema {
  return (kind === 'plugin_metadata' ? plugins[id]?.metadata_schema : main[kind.replace(/s$/, '')]) ?? {};
}

/** A route has one of `uri` and `uris`, so the form does not offer the other beside it. */
const usualFields = (kind: string, fields: JsonObject): string[] | undefined =>
  USUAL_FIELDS[kind]?.flatMap((name) => {
    if (name === 'upstream' && fields.upstream === undefined) return [];
    return Object.hasOwn(fields, `${name}s`) ? `${name}s` : name;
  });

function whyUnreadable(text: string): string | undefined {
  const parsed = parseYaml(text);
  if ('fault' in parsed) return parsed.fault;
  return isObject(parsed.value) ? undefined : 'It must be a mapping of fields.';
}

export function Editor({ start, stored, onClose }: { start: Target; stored?: Stored; onClose(): void }): VNode {
  const { refresh } = useGateway();
  const { value: schemas, failure } = useSchemas();
  const [kind, setKind] = useState(start.kind);
  const [id, setId] = useState(start.id);
  const [fields, setFields] = useState(stored?.fields ?? TEMPLATES[kind] ?? {});
  const [text, setDraft] = useDraft(fields, asYaml);
  const target = { kind, id: id.trim() };
  const { problems, isChecking } = useChecks(target, fields);
  const unreadable = whyUnreadable(text);
  const isWrong = problems.some(({ severity }) => severity === 'error');
  const schema = schemas && schemaOf(target, schemas);

  function onYaml(typed: string): void {
    const parsed = parseYaml(typed);
    const next = 'value' in parsed && isObject(parsed.value) ? parsed.value : fields;
    setDraft(typed, next);
    setFields(next);
  }
  function onKind(next: string): void {
    setKind(next);
    setFields(TEMPLATES[next] ?? {});
  }
  function verdict(): VNode {
    const described = problems.map(describeFault).join('; ');
    if (unreadable ?? failure) return <span class="bad">{unreadable ?? failure}</span>;
    if (isChecking) return <span class="muted">Checking…</span>;
    if (isWrong) return <span class="bad">{described}</span>;
    if (target.id === '') return <span class="muted">Give it an id.</span>;
    return problems.length > 0 ? <span class="warn">Valid, but {described}</span> : <span class="good">Valid</span>;
  }
  return (
    <Dialog
      title={stored ? `Edit the ${singular(kind)} ${id}` : `New ${singular(kind)}`}
      size="full"
      action="Save"
      status={verdict()}
      hasChanges={fields !== (stored?.fields ?? TEMPLATES[kind])}
      isBlocked={isChecking || isWrong || unreadable !== undefined || target.id === ''}
      submit={() => write(target, fields, stored).then(refresh)}
      onClose={onClose}
    >
      <div class="form">
        {!stored && (
          <>
            <label class="field">
              Kind
              <select value={kind} onChange={({ currentTarget }) => onKind(currentTarget.value)}>
                {Object.keys(TEMPLATES).map((one) => (
                  <option key={one} value={one}>
                    {singular(one)}
                  </option>
                ))}
              </select>
            </label>
            <label class="field">
              Id
              <input
                value={id}
                placeholder={ID_HINTS[kind]}
                spellcheck={false}
                autocomplete="off"
                onInput={({ currentTarget }) => setId(currentTarget.value)}
              />
            </label>
          </>
        )}
        {schemas && schema && (
          <ProblemsContext.Provider key={kind} value={problems}>
            <Members
              label={singular(kind)}
              path=""
              schema={schema}
              value={fields}
              usual={usualFields(kind, fields)}
              hidden={[...KEPT_BY_API, 'plugins', ...(kind === 'consumers' ? ['username'] : [])]}
              onChange={(next) => setFields(objectOf(next))}
            />
            {schema.properties?.plugins && (
              <PluginsField
                kind={kind}
                schemas={schemas}
                value={objectOf(fields.plugins)}
                onChange={(next) => setFields(withMember(fields, 'plugins', next))}
              />
            )}
          </ProblemsContext.Provider>
        )}
      </div>
      <div class="yaml">
        <label>
          YAML
          <textarea
            value={text}
            spellcheck={false}
            aria-invalid={unreadable !== undefined}
            onInput={({ currentTarget }) => onYaml(currentTarget.value)}
          />
        </label>
        <Note>{text.includes('[redacted]') && 'A secret that you leave as [redacted] keeps its value.'}</Note>
      </div>
    </Dialog>
  );
}
