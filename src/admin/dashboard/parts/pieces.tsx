// Small parts that several pages show.
import { dump } from 'js-yaml';
import type { ComponentChildren, VNode } from 'preact';
import type { ProblemView, Row, Source } from '../../control/views.ts';
import { formatKind, formatPlace, formatSource } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import { hrefOf } from '../data/location.ts';
import type { Verdict } from '../data/problems.ts';

export interface Parent {
  children?: ComponentChildren;
}

const MOST_CHIPS = 4;

export const asYaml = (value: unknown): string => dump(value, { lineWidth: -1, noRefs: true, skipInvalid: true });

export const Badge = ({ label, tone }: Verdict): VNode => <span class={`badge ${tone}`}>{label}</span>;
export const Note = ({ children }: Parent): VNode | null => (children ? <div class="note">{children}</div> : null);
export const Empty = ({ children }: Parent): VNode => <p class="empty">{children}</p>;

export function Card({ title, aside, children }: Parent & { title: string; aside?: ComponentChildren }): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="bar">
        <h2 class="grow">{title}</h2>
        {aside && <div class="note">{aside}</div>}
      </div>
      {children}
    </section>
  );
}

export function PageHeader({ title, above, children }: Parent & { title: string; above?: ComponentChildren }): VNode {
  return (
    <div class="bar page-header">
      <div class="title">
        <Note>{above}</Note>
        <h1>{title}</h1>
      </div>
      {children}
    </div>
  );
}

/** Plain text if the row is gone. */
export function RowLink({ row, children }: Parent & { row: Row | undefined }): VNode {
  const { model } = useGateway().snapshot;
  return row ? <a href={model.hrefOf(row)}>{row.title}</a> : <span>{children}</span>;
}

export function SourceLink({ source }: { source: Source }): VNode {
  const { model } = useGateway().snapshot;
  const row = model.madeBy(source);
  return row ? <a href={model.hrefOf(row)}>{formatSource(source)}</a> : <span>{formatSource(source)}</span>;
}

export function RowName({ row }: { row: Row }): VNode {
  return (
    <>
      <div class="name">
        <RowLink row={row} />
      </div>
      <Note>{formatKind(row.source)}</Note>
    </>
  );
}

export function PluginChips({ names = [], most = MOST_CHIPS }: { names: string[] | undefined; most?: number }): VNode {
  return (
    <div class="chips">
      {names.slice(0, most).map((name) => (
        <a class="chip" key={name} href={hrefOf('plugins', name)}>
          {name}
        </a>
      ))}
      {names.length > most && <span class="note">+{names.length - most}</span>}
    </div>
  );
}

export function ProblemList({ problems }: { problems: readonly ProblemView[] }): VNode {
  return (
    <ul class="items">
      {problems.map(({ severity, field, cause, ...place }) => (
        <li key={field + cause}>
          <Badge label={severity} tone={severity === 'error' ? 'bad' : 'warn'} />
          <div class="grow">
            <div>{cause}</div>
            <Note>{[field, formatPlace(place)].filter(Boolean).join(' · ')}</Note>
          </div>
        </li>
      ))}
    </ul>
  );
}

/** A schema's description, in which backticks mark code. */
export function Help({ text, id }: { text: string | undefined; id?: string }): VNode | null {
  if (!text) return null;
  const parts = text.replace(/\[([^\]]+)\]\([^)]+\)/g, '$1').split('`');
  return (
    <div class="note" id={id}>
      {parts.map((part, index) => (index % 2 === 0 ? part : <code key={index}>{part}</code>))}
    </div>
  );
}
