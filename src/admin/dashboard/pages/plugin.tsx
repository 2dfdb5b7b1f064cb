import type { VNode } from 'preact';
import type { PluginInfo } from '../../control/views.ts';
import { useGateway } from '../data/gateway.ts';
import { hrefOf } from '../data/location.ts';
import { useSchemas } from '../data/schemas.ts';
import { named, STATUS } from '../parts/columns.tsx';
import { Card, Help, PageHeader } from '../parts/pieces.tsx';
import { Related } from './related.tsx';

export function PluginPage({ plugin: { name, description, priority } }: { plugin: PluginInfo }): VNode {
  const { model } = useGateway().snapshot;
  const schema = useSchemas().value?.plugins[name]?.schema;
  const fields = Object.entries(schema?.properties ?? {}).filter(([field]) => field !== '_meta');
  return (
    <>
      <PageHeader title={name} above={<a href={hrefOf('plugins')}>Plugins</a>}>
        <span class="muted grow end">Priority {priority}</span>
      </PageHeader>
      <Help text={description} />
      <Related title="Used by" rows={model.usersOf(name)} columns={[named('Object'), STATUS]} />
      {fields.length > 0 && (
        <Card title="Fields">
          <ul class="items">
            {fields.map(([field, own]) => (
              <li key={field}>
                <div class="grow">
                  <code class="strong">{field}</code>{' '}
                  <span class="note">
                    {[
                      own.enum?.join(' | ') ?? own.type,
                      schema?.required?.includes(field) && 'required',
                      own.default !== undefined && `default ${JSON.stringify(own.default)}`,
                    ]
                      .filter(Boolean)
                      .join(' · ')}
                  </span>
                  <Help text={own.description} />
                </div>
              </li>
            ))}
          </ul>
        </Card>
      )}
    </>
  );
}
