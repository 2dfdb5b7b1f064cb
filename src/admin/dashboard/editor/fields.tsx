// A form for any JSON Schema.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { joinField } from '../../../base/problem.ts';
import { Help, type Parent } from '../parts/pieces.tsx';
import { Control, Faults, type FieldProps, RemoveButton, useProblems } from './controls.tsx';
import { blankOf, firstFields, memberOf, narrow, objectOf, shapeOf, withMember } from './shapes.ts';

export function Group(
  props: Parent & Pick<FieldProps, 'label' | 'path' | 'onRemove'> & { help?: string; isLeaf?: boolean },
): VNode {
  return (
    <fieldset>
      <legend>{props.label}</legend>
      <RemoveButton {...props} />
      <Help text={props.help} />
      <Faults problems={useProblems(props.path, props.isLeaf ?? false)} />
      {props.children}
    </fieldset>
  );
}

const AddButton = ({ label, onAdd }: { label: string; onAdd(): void }): VNode => (
  <button type="button" class="add" onClick={onAdd}>
    + Add to {label}
  </button>
);

function Checks({ schema, value, onChange }: FieldProps): VNode {
  const chosen: unknown[] = Array.isArray(value) ? value : [];
  function toggle(choice: unknown): void {
    const next = chosen.includes(choice) ? chosen.filter((one) => one !== choice) : [...chosen, choice];
    onChange(next.length > 0 ? next : undefined);
  }
  return (
    <div class="checks">
      {schema.items?.enum?.map((choice) => (
        <label key={String(choice)}>
          <input type="checkbox" checked={chosen.includes(choice)} onChange={() => toggle(choice)} />
          {String(choice)}
        </label>
      ))}
    </div>
  );
}

function Items({ label, path, schema: { items: schema = {} }, value, onChange }: FieldProps): VNode {
  const items: unknown[] = Array.isArray(value) ? value : [];
  return (
    <>
      {items.map((item, index) => (
        <Field
          key={index}
          label={`${label} ${index + 1}`}
          path={`${path}[${index}]`}
          schema={schema}
          value={item}
          onChange={(next) => onChange(items.with(index, next ?? (typeof item === 'object' ? blankOf(schema) : '')))}
          onRemove={() => onChange(items.length > 1 ? items.toSpliced(index, 1) : undefined)}
        />
      ))}
      <AddButton label={label} onAdd={() => onChange([...items, blankOf(schema)])} />
    </>
  );
}

function Entries({ label, path, schema, value, onChange }: FieldProps): VNode {
  const [object, member] = [objectOf(value), memberOf(schema) ?? {}];
  const entries = Object.entries(object);
  /** A name that another entry has. It is shown, and not written, or one of the two would be lost. */
  const [clash, setClash] = useState<{ index: number; name: string }>();
  function rename(index: number, name: string, held: unknown): void {
    const isTaken = entries.some(([other], at) => other === name && at !== index);
    setClash(isTaken ? { index, name } : undefined);
    if (!isTaken) onChange(Object.fromEntries(entries.with(index, [name, held])));
  }
  return (
    <>
      {entries.map(([name, held], index) => (
        <div class="entry" key={index}>
          <label>
            {`${label} key ${index + 1}`}
            <input
              value={clash?.index === index ? clash.name : name}
              aria-invalid={clash?.index === index}
              spellcheck={false}
              onInput={({ currentTarget }) => rename(index, currentTarget.value, held)}
              onBlur={() => setClash(undefined)}
            />
          </label>
          <Field
            label={`${label} value ${index + 1}`}
            path={joinField(path, name)}
            schema={member}
            value={held}
            onChange={(next) => onChange(withMember(object, name, next ?? ''))}
            onRemove={() => onChange(entries.length > 1 ? withMember(object, name, undefined) : undefined)}
          />
        </div>
      ))}
      <AddButton label={label} onAdd={() => onChange({ ...object, '': object[''] ?? blankOf(member) })} />
    </>
  );
}

interface MembersProps extends FieldProps {
  /** Shown first, set or not. */
  usual?: readonly string[];
  /** Members that the caller draws, or that nobody writes. */
  hidden?: readonly string[];
}

export function Members({ label, path, schema, value, onChange, usual, hidden = [] }: MembersProps): VNode {
  const { properties = {}, required = [] } = schema;
  const object = objectOf(value);
  // A field that is being emptied must stay, so one that has been touched counts as added.
  const [added, setAdded] = useState<string[]>([]);
  const names = Object.keys(properties).filter((name) => !hidden.includes(name));
  const first = usual ?? firstFields(schema, path.endsWith(']'));
  const isShown = (name: string): boolean =>
    required.includes(name) || added.includes(name) || Object.hasOwn(object, name);
  const shown = [
    ...new Set([
      ...(usual ?? []),
      ...names.filter((name) => first.includes(name) || isShown(name)),
      ...Object.keys(object),
    ]),
  ].filter((name) => !hidden.includes(name));
  const others = names.filter((name) => !shown.includes(name));
  function change(name: string, next: unknown, isKept: boolean): void {
    setAdded(isKept ? [...new Set([...added, name])] : added.filter((one) => one !== name));
    onChange(withMember(object, name, next));
  }
  return (
    <>
      {shown.map((name) => {
        const isRequired = required.includes(name);
        const isFixed = isRequired || (first.includes(name) && typeof object[name] !== 'object');
        return (
          <Field
            key={name}
            label={name}
            path={joinField(path, name)}
            schema={(Object.hasOwn(properties, name) && properties[name]) || {}}
            value={object[name]}
            isRequired={isRequired}
            onChange={(next) => change(name, next, true)}
            onRemove={isFixed ? undefined : () => change(name, undefined, false)}
          />
        );
      })}
      {others.length > 0 && (
        <select
          class="add"
          aria-label={`Add a field to ${label}`}
          value=""
          onChange={({ currentTarget }) => setAdded([...added, currentTarget.value])}
        >
          <option value="">+ Field of {label}</option>
          {others.map((name) => (
            <option key={name} value={name}>
              {[name, properties[name]?.description?.replaceAll('`', '').split('. ')[0]?.slice(0, 70)]
                .filter(Boolean)
                .join(': ')}
            </option>
          ))}
        </select>
      )}
    </>
  );
}

/** The Admin API fills these in. */
export const KEPT_BY_API = ['id', 'create_time', 'update_time'];

export function Field(given: FieldProps): VNode {
  const props = { ...given, schema: narrow(given.schema, given.value) };
  const shape = shapeOf(props.schema, props.value);
  if (shape === 'choice' || shape === 'text' || shape === 'yaml') return <Control {...props} shape={shape} />;
  const isUpstream = props.schema.properties?.nodes !== undefined && props.schema.properties.create_time !== undefined;
  return (
    <Group {...props} help={props.schema.description} isLeaf={shape === 'checks'}>
      {shape === 'checks' && <Checks {...props} />}
      {shape === 'list' && <Items {...props} />}
      {shape === 'map' && <Entries {...props} />}
      {shape === 'object' && <Members {...props} {...(isUpstream && { usual: ['nodes'], hidden: KEPT_BY_API })} />}
    </Group>
  );
}
