// A route, drawn as the way that its requests take.
import type { VNode } from 'preact';
import type { ListenerRow, RouteRow, Way, WayPlugin } from '../../control/views.ts';
import { useGateway } from '../data/gateway.ts';
import { hrefOf } from '../data/location.ts';
import { Backend } from '../parts/backend.tsx';
import { Note, type Parent, RowLink } from '../parts/pieces.tsx';

const MOST_NODES = 5;
/** Gateway API's filters run as this plugin, which has no page. */
const FILTERS = 'gateway-filters';

function Stage({ title, children }: Parent & { title: string }): VNode {
  return (
    <li class="stage">
      <h3>{title}</h3>
      {children}
    </li>
  );
}

export const PluginName = ({ name }: { name: string }): VNode =>
  name === FILTERS ? <span>Filters</span> : <a href={hrefOf('plugins', name)}>{name}</a>;

function Plugin({ plugin }: { plugin: Omit<WayPlugin, 'priority'> }): VNode {
  const { name, level, detail, holder, skipped, conditional, phases = [] } = plugin;
  const { model } = useGateway().snapshot;
  return (
    <li class={skipped ? 'box skipped' : 'box'}>
      <div class="name" title={phases.join(', ')}>
        <PluginName name={name} />
      </div>
      <Note>
        {level} {holder && <RowLink row={model.find(holder.kind, holder.id)}>{holder.id}</RowLink>}
        {detail && <code>{detail}</code>}
      </Note>
      <Note>{skipped ? `Does not run: ${skipped}` : conditional && 'Only for requests that pass its filter'}</Note>
    </li>
  );
}

function Listener({ id }: { id: string }): VNode {
  const row: ListenerRow | undefined = useGateway().snapshot.model.find('listeners', id);
  return (
    <div class="box">
      <div class="name">
        <RowLink row={row}>{id}</RowLink>
      </div>
      <Note>{row && `${row.port} · ${row.hostname ?? 'any host'}`}</Note>
    </div>
  );
}

export function WayDiagram({ row, way, conditions = [] }: { row: RouteRow; way: Way; conditions?: string[] }): VNode {
  const { hosts = [], paths = [], methods = [] } = row;
  const ofTargets = way.backends.flatMap(({ id, plugins = [] }) =>
    plugins.map((name) => ({ name, level: 'Target', holder: { kind: 'upstreams', id } })),
  );
  const plugins = [
    ...way.plugins.filter(({ skipped }) => !skipped),
    ...ofTargets,
    ...way.plugins.filter(({ skipped }) => skipped),
  ];
  return (
    <ol class="way">
      <Stage title="Listener">
        {way.listeners.map((id) => (
          <Listener key={id} id={id} />
        ))}
        {way.listeners.length === 0 && (
          <div class="box">
            <div class="name">Portico's own ports</div>
            <Note>{row.kind === 'routes' ? 'HTTP and HTTPS' : paths.join()}</Note>
          </div>
        )}
      </Stage>
      <Stage title="Match">
        <div class="box">
          <div class="name">{hosts.join(', ') || 'Any host'}</div>
          {[[...methods, paths.join(', ')].join(' '), ...conditions].map((text) => (
            <code key={text}>{text}</code>
          ))}
        </div>
      </Stage>
      <Stage title="Plugins">
        {way.closed !== undefined && <p class="box bad">Every request is refused: {way.closed}</p>}
        {plugins.length === 0 && way.closed === undefined && <p class="box muted">None</p>}
        <ol class="chain">
          {plugins.map((plugin, index) => (
            <Plugin key={index} plugin={plugin} />
          ))}
        </ol>
      </Stage>
      <Stage title="Backends">
        {way.backends.length === 0 && <p class="box muted">None</p>}
        {way.backends.map((backend, index) => (
          <Backend key={index} backend={backend} mostNodes={MOST_NODES} />
        ))}
        {way.sideBackends.map((backend) => (
          <Backend key={backend.id} backend={backend} mostNodes={MOST_NODES} use="through a plugin" />
        ))}
      </Stage>
    </ol>
  );
}
