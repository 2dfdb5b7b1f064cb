// An object's plugins, and the picker that adds one.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { JsonObject } from '../../../base/json.ts';
import type { Schema } from '../../../base/schema.ts';
import { useGateway } from '../data/gateway.ts';
import type { Schemas } from '../data/schemas.ts';
import { Help, Note } from '../parts/pieces.tsx';
import { Field, Group } from './fields.tsx';
import { withMember } from './shapes.ts';

const MOST_OFFERED = 8;

/** The plugins that an object of this kind may hold, with the schema that each has there. */
function schemasFor(kind: string, { plugins, stream_plugins }: Schemas): Map<string, Schema> {
  const holdsCredentials = kind === 'consumers' || kind === 'credentials';
  const usable = Object.entries(kind === 'stream_routes' ? stream_plugins : plugins).filter(
    ([, { type }]) => kind !== 'credentials' || type === 'auth',
  );
  return new Map(usable.map(([name, one]) => [name, (holdsCredentials && one.consumer_schema) || one.schema]));
}

export function PluginsField(props: {
  kind: string;
  schemas: Schemas;
  value: JsonObject;
  onChange(value: JsonObject): void;
}): VNode {
  const { value, onChange } = props;
  const { model } = useGateway().snapshot;
  const [search, setSearch] = useState('');
  const schemas = schemasFor(props.kind, props.schemas);
  const terms = search.toLowerCase().split(/\s+/).filter(Boolean);
  const hasTerms = (text: string): boolean => terms.every((term) => text.toLowerCase().includes(term));
  const found = model.overview.plugins
    .filter(
      ({ name, description }) => schemas.has(name) && !Object.hasOwn(value, name) && hasTerms(`${name} ${description}`),
    )
    .sort(
      (a, b) =>
        Number(hasTerms(b.name)) - Number(hasTerms(a.name)) ||
        model.usersOf(b.name).length - model.usersOf(a.name).length ||
        a.name.localeCompare(b.name),
    );
  function add(name: string | undefined): void {
    if (name !== undefined) onChange(withMember(value, name, {}));
    setSearch('');
  }
  return (
    <Group label="plugins" path="plugins">
      {Object.entries(value).map(([name, config]) => (
        <Field
          key={name}
          label={name}
          path={`plugins.${name}`}
          schema={{
            type: 'object',
            ...schemas.get(name),
            description: model.overview.plugins.find((one) => one.name === name)?.description,
          }}
          value={config}
          onChange={(next) => onChange(withMember(value, name, next ?? {}))}
          onRemove={() => onChange(withMember(value, name, undefined))}
        />
      ))}
      <div class="picker">
        <input
          type="search"
          aria-label="Add a plugin"
          placeholder={`Add a plugin: search ${schemas.size} by name or purpose`}
          value={search}
          onInput={({ currentTarget }) => setSearch(currentTarget.value)}
          onKeyDown={(event) => {
            if (event.key !== 'Enter') return;
            event.preventDefault();
            if (search !== '') add(found[0]?.name);
          }}
        />
        <div class="offers">
          {found.slice(0, search === '' ? MOST_OFFERED / 2 : MOST_OFFERED).map(({ name, description }) => (
            <button type="button" key={name} onClick={() => add(name)}>
              <span class="name">{name}</span>
              <Help text={description?.split('. ')[0]} />
            </button>
          ))}
        </div>
        <Note>
          {search !== '' &&
            (found.length === 0
              ? 'No plugin matches.'
              : found.length > MOST_OFFERED && `and ${found.length - MOST_OFFERED} more`)}
        </Note>
      </div>
    </Group>
  );
}
