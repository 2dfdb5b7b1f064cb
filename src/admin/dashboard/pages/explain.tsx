import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { MissKind, TracedRoute } from '../../../engine/explain/trace.ts';
import type { Explanation, Source } from '../../control/views.ts';
import { ask } from '../data/api.ts';
import { formatPlace, messageOf } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import { Backend } from '../parts/backend.tsx';
import { Badge, Card, Note, PageHeader, ProblemList, RowLink, SourceLink } from '../parts/pieces.tsx';
import { PluginName } from './way.tsx';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'TRACE', 'PURGE'];
const VERDICTS: Record<MissKind, string> = {
  condition: 'Condition',
  outranked: 'Outranked',
  disabled: 'Disabled',
  withheld: 'Rejected',
  'other-path': 'Other path',
  'other-host': 'Other host',
};

function SourceLine({ source }: { source: Source }): VNode {
  return (
    <Note>
      <SourceLink source={source} /> {formatPlace(source)}
    </Note>
  );
}

function RouteLines({
  route: { id, host, path, priority, source },
}: {
  route: TracedRoute & { source: Source };
}): VNode {
  return (
    <div>
      <div class="name">
        <RowLink row={useGateway().snapshot.model.find('routes', id)}>{id}</RowLink>
      </div>
      <code>{`${host || 'any host'} ${path}${priority === 0 ? '' : `, priority ${priority}`}`}</code>
      <SourceLine source={source} />
    </div>
  );
}

function Answer({ route, refusal, misses, omittedMisses, plugins, backends, rejected }: Explanation): VNode {
  return (
    <div class="halves">
      <Card title="Route">
        {refusal && <p class="bad strong">{`Portico answers ${refusal.status}: ${refusal.cause}`}</p>}
        {route && <RouteLines route={route} />}
        {route?.servesLastGood && <p class="warn">Its last good spec is serving.</p>}
        {route && <ProblemList problems={route.problems} />}
      </Card>
      {backends.length > 0 && (
        <Card title="Backends">
          {backends.map((backend, index) => (
            <Backend key={index} backend={backend} />
          ))}
        </Card>
      )}
      {plugins.length > 0 && (
        <Card title="Plugins" aside="in their order within each phase">
          <ol class="chain">
            {plugins.map(({ name, source, phases = [], skipped }, index) => (
              <li key={index} class={skipped ? 'box skipped' : 'box'}>
                <div class="bar">
                  <span class="name grow">
                    <PluginName name={name} />
                  </span>
                  <Note>{phases.join(' · ')}</Note>
                </div>
                <SourceLine source={source} />
                <Note>{skipped && `Skipped: ${skipped}`}</Note>
              </li>
            ))}
          </ol>
        </Card>
      )}
      {misses.length > 0 && (
        <Card title="Near misses" aside={omittedMisses > 0 && `and ${omittedMisses} more`}>
          <ul class="items">
            {misses.map((miss) => (
              <li key={miss.id}>
                <div class="grow">
                  <RouteLines route={miss} />
                  {miss.reason}
                  {miss.closed && <p class="bad">closed: {miss.closed}</p>}
                </div>
                <Badge label={VERDICTS[miss.verdict]} tone={miss.verdict === 'outranked' ? 'muted' : 'warn'} />
              </li>
            ))}
          </ul>
        </Card>
      )}
      {rejected.length > 0 && (
        <Card title="Rejected objects">
          {rejected.map(({ source, problems }, index) => (
            <div key={index}>
              <SourceLine source={source} />
              <ProblemList problems={problems} />
            </div>
          ))}
        </Card>
      )}
    </div>
  );
}

export function ExplainPage(): VNode {
  const [answer, setAnswer] = useState<Explanation | string>();
  const asked = useRef(0);
  async function explain(form: FormData): Promise<void> {
    const field = (name: string): string => String(form.get(name));
    const turn = ++asked.current;
    const body = {
      url: field('url'),
      method: field('method'),
      headers: field('headers')
        .split('\n')
        .filter((line) => line.trim() !== ''),
      body: field('body') || undefined,
      client: field('client').trim() || undefined,
    };
    const given = await ask<Explanation>('portico/explain', { method: 'POST', body }).catch(messageOf);
    if (turn === asked.current) setAnswer(given);
  }
  return (
    <>
      <PageHeader title="Explain">
        <span class="muted grow end">No request is sent, and no plugin runs.</span>
      </PageHeader>
      <form
        class="card question"
        spellcheck={false}
        autocomplete="off"
        onSubmit={(event) => {
          event.preventDefault();
          void explain(new FormData(event.currentTarget));
        }}
      >
        <label>
          Method
          <select name="method">
            {METHODS.map((method) => (
              <option key={method}>{method}</option>
            ))}
          </select>
        </label>
        <label>
          URL
          <input name="url" required placeholder="https://shop.example.com/cart?id=1" />
        </label>
        <label>
          Client address
          <input name="client" placeholder="127.0.0.1" />
        </label>
        <label>
          Headers, one a line
          <textarea name="headers" rows={2} placeholder="Name: value" />
        </label>
        <label>
          Body
          <textarea name="body" rows={2} />
        </label>
        <button type="submit" class="primary">
          Explain
        </button>
      </form>
      <div aria-live="polite">
        {typeof answer === 'string' ? <p class="bad">{answer}</p> : answer && <Answer {...answer} />}
      </div>
    </>
  );
}
