// The controls for single values, and what all fields share.
import { CORE_SCHEMA, load } from 'js-yaml';
import { createContext, type VNode } from 'preact';
import { useContext, useId, useState } from 'preact/hooks';
import type { Problem } from '../../../base/problem.ts';
import type { Schema } from '../../../base/schema.ts';
import { messageOf } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import { asYaml, Help } from '../parts/pieces.tsx';
import { choicesOf, parseScalar, type Shape, typesOf } from './shapes.ts';

export interface FieldProps {
  label: string;
  /** As the Admin API's faults name it. */
  path: string;
  schema: Schema;
  value: unknown;
  isRequired?: boolean;
  onChange(value: unknown): void;
  onRemove?(): void;
}

export const ProblemsContext = createContext<readonly Problem[]>([]);

/** The kind that a field's id names. */
const REFERENCES = new Map([
  ['upstream_id', 'upstreams'],
  ['service_id', 'services'],
  ['plugin_config_id', 'plugin_configs'],
  ['group_id', 'consumer_groups'],
]);
const LONG_LENGTH = 16_384;
const LONG_TEXT = /(?:^|_)(?:cert|ca|content|func|function|functions|template|private_key|public_key)$/;

/** A field with no fields of its own also shows the problems of what is inside it. */
export function useProblems(path: string, isLeaf: boolean): Problem[] {
  const isInside = (field: string): boolean => field.startsWith(`${path}.`) || field.startsWith(`${path}[`);
  return useContext(ProblemsContext).filter(({ field }) => field === path || (isLeaf && isInside(field)));
}

export function Faults({ problems }: { problems: readonly Problem[] }): VNode {
  return (
    <>
      {problems.map(({ severity, cause }) => (
        <div key={cause} class={severity === 'error' ? 'fault bad' : 'fault warn'}>
          {cause}
        </div>
      ))}
    </>
  );
}

export function RemoveButton({ label, onRemove }: Pick<FieldProps, 'label' | 'onRemove'>): VNode | null {
  if (!onRemove) return null;
  return (
    <button type="button" class="remove" aria-label={`Remove ${label}`} onClick={onRemove}>
      ×
    </button>
  );
}

/** Keeps the text as it was typed, such as `1.` or half a line of YAML, until the value changes from outside. */
export function useDraft(
  value: unknown,
  format: (value: unknown) => string,
): [string, (text: string, parsed: unknown) => void] {
  const [draft, setDraft] = useState<{ text: string; parsed: unknown }>();
  const isCurrent = draft !== undefined && JSON.stringify(draft.parsed ?? '') === JSON.stringify(value ?? '');
  return [isCurrent ? draft.text : format(value), (text, parsed) => setDraft({ text, parsed })];
}

export function parseYaml(text: string): { value: unknown } | { fault: string } {
  try {
    const value: unknown = load(text, { schema: CORE_SCHEMA }) ?? undefined;
    // An anchor that holds itself cannot be sent.
    JSON.stringify(value);
    return { value };
  } catch (error) {
    return { fault: messageOf(error).split('\n')[0] ?? '' };
  }
}

function Suggestions({ id, kind }: { id: string; kind: string }): VNode {
  const { upstreams, services, policies } = useGateway().snapshot.model.overview;
  const rows = [...upstreams, ...services, ...policies].filter((row) => row.kind === kind && !row.id.includes('/'));
  return (
    <datalist id={id}>
      {rows.slice(0, 500).map((row) => (
        <option key={row.id} value={row.id} label={row.title} />
      ))}
    </datalist>
  );
}

export function Control(props: FieldProps & { shape: Shape }): VNode {
  const { label, path, schema, value, shape, isRequired, onChange } = props;
  const id = useId();
  const problems = useProblems(path, true);
  const format = (held: unknown): string =>
    held === undefined ? '' : shape === 'yaml' ? asYaml(held).trimEnd() : String(held);
  const [text, setDraft] = useDraft(value, format);
  const unparsed = shape === 'yaml' ? parseYaml(text) : undefined;
  const fault = unparsed && 'fault' in unparsed ? unparsed.fault : undefined;
  function onType(typed: string): void {
    const parsed = shape === 'yaml' ? parseYaml(typed) : { value: parseScalar(schema, typed) };
    // Broken YAML is sent as text, so that the last good value is not saved in its place.
    const next = 'value' in parsed ? parsed.value : typed;
    setDraft(typed, next);
    onChange(next);
  }
  /** An input would drop the line breaks of a pasted key or script. With them, the field becomes a text area. */
  function keepLines(event: ClipboardEvent): void {
    const pasted = event.clipboardData?.getData('text') ?? '';
    if (!pasted.trim().includes('\n')) return;
    event.preventDefault();
    onType(pasted);
  }
  const choices = choicesOf(schema) ?? [];
  const reference = REFERENCES.get(label);
  const isLong =
    shape === 'yaml' ||
    String(value).includes('\n') ||
    LONG_TEXT.test(label) ||
    Number(schema.maxLength) >= LONG_LENGTH;
  const shared = {
    id,
    'aria-describedby': `${id}-help`,
    'aria-invalid': fault !== undefined || problems.some(({ severity }) => severity === 'error'),
    'aria-required': isRequired,
  };
  const typed = { ...shared, value: text, spellcheck: false, autocomplete: 'off' };
  const placeholder = schema.default === undefined ? (shape === 'yaml' ? 'YAML' : '') : format(schema.default);
  let control = (
    <input
      {...typed}
      type="text"
      placeholder={placeholder}
      inputMode={typesOf(schema).includes('string') ? 'text' : 'decimal'}
      onPaste={keepLines}
      list={reference && `${id}-list`}
      onInput={({ currentTarget }) => onType(currentTarget.value)}
    />
  );
  if (isLong)
    control = (
      <textarea
        {...typed}
        rows={3}
        placeholder={placeholder}
        onInput={({ currentTarget }) => onType(currentTarget.value)}
      />
    );
  if (shape === 'choice') {
    control = (
      <select
        {...shared}
        value={String(choices.indexOf(value))}
        onChange={({ currentTarget }) => onChange(choices[Number(currentTarget.value)])}
      >
        <option value="-1">{schema.default === undefined ? 'Not set' : `Default (${schema.default})`}</option>
        {choices.map((choice, index) => (
          <option key={index} value={index}>
            {String(choice)}
          </option>
        ))}
      </select>
    );
  }
  return (
    <div class={isLong && shape !== 'choice' ? 'field long' : 'field'}>
      <label for={id} class={isRequired ? 'required' : undefined}>
        {label}
      </label>
      <div class="control">
        {control}
        <RemoveButton {...props} />
      </div>
      {reference && <Suggestions id={`${id}-list`} kind={reference} />}
      <div id={`${id}-help`}>
        {fault === undefined ? <Faults problems={problems} /> : <div class="fault bad">{fault}</div>}
        <Help text={schema.description} />
      </div>
    </div>
  );
}
