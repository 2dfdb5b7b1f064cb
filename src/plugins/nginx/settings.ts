// The directives that a block inherits, as opposed to the steps that it runs.
import { AddressSet } from '../../sdk/index.ts';
import type { SnippetSettings } from '../../sdk/internal.ts';
import { compileAddHeaders, compileEdit, compileExpires, type HeaderEditor, mediaType } from './headers.ts';
import type { Run } from './run.ts';
import { SubFilter } from './sub-filter.ts';
import type { Text, Variables } from './variables.ts';

const LONGEST_SUB_FILTER_MATCH = 255;

export class Settings {
  readonly written: SnippetSettings;
  readonly #access: { allows: boolean; range: AddressSet | undefined }[];
  readonly #moreHeaders: HeaderEditor[];
  readonly #inputHeaders: HeaderEditor[];
  readonly #expires: HeaderEditor;
  readonly #addHeaders: HeaderEditor;
  readonly #authVariables: { name: string; value: Text }[];
  readonly #subFilters: { from: Text; to: Text }[];

  constructor(own: SnippetSettings, variables: Variables, parent?: Settings) {
    this.written = { ...parent?.written, ...own };
    const { access = [], expires = 'off', add_headers, auth_variables = [], sub_filters = [] } = own;
    const edits = (list: SnippetSettings['more_headers'] = []): HeaderEditor[] =>
      list.map((edit) => compileEdit(edit, variables));
    this.#moreHeaders = [...(parent ? parent.#moreHeaders : []), ...edits(own.more_headers)];
    this.#inputHeaders = [...(parent ? parent.#inputHeaders : []), ...edits(own.input_headers)];
    this.#access =
      parent && !own.access
        ? parent.#access
        : access.map(({ allows, range }) => ({ allows, range: range === 'all' ? undefined : new AddressSet([range]) }));
    this.#expires = parent && !own.expires ? parent.#expires : compileExpires(expires, variables);
    this.#addHeaders = parent && !add_headers ? parent.#addHeaders : compileAddHeaders(add_headers, variables);
    this.#authVariables =
      parent && !own.auth_variables
        ? parent.#authVariables
        : auth_variables.map(({ name, value }) => ({ name, value: variables.text(value) }));
    this.#subFilters =
      parent && !own.sub_filters
        ? parent.#subFilters
        : sub_filters.map(({ from, to }) => ({ from: variables.text(from), to: variables.text(to) }));
  }

  /** The first rule that covers the address decides. */
  admits(address: string): boolean {
    return this.#access.find(({ range }) => range?.has(address) ?? true)?.allows ?? true;
  }

  editRequest(run: Run): void {
    for (const edit of this.#inputHeaders) {
      edit(run, run.ctx.request.headers);
      edit(run, run.clientHeaders);
    }
  }

  setAuthVariables(run: Run): void {
    for (const { name, value } of this.#authVariables) run.variables.set(name, value(run));
  }

  /** In the order of nginx's filters. */
  editReply(run: Run): void {
    const { headers } = run.ctx.response;
    for (const edit of this.#moreHeaders) edit(run, headers);
    this.#expires(run, headers);
    this.#addHeaders(run, headers);
  }

  /** If the body is one to filter, it also drops the headers that would no longer be true. */
  startSubFilter(run: Run): SubFilter | undefined {
    if (this.#subFilters.length === 0) return undefined;
    const { headers } = run.ctx.response;
    const { sub_filter_types: types = [], sub_filter_once = true, sub_filter_last_modified } = this.written;
    const type = mediaType(headers);
    if (type !== 'text/html' && !types.includes(type) && !types.includes('*')) return undefined;
    if (headers.has('content-encoding') || headers.get('content-length') === '0') return undefined;
    const etag = headers.get('etag');
    for (const name of ['content-length', 'accept-ranges', 'etag']) headers.delete(name);
    if (!sub_filter_last_modified) headers.delete('last-modified');
    else if (etag) headers.set('ETag', etag.startsWith('W/') ? etag : `W/${etag}`);
    const rules = this.#subFilters.map(({ from, to }) => ({ from: from(run), to: to(run) }));
    return new SubFilter(
      rules.filter(({ from }) => from.length <= LONGEST_SUB_FILTER_MATCH),
      sub_filter_once,
    );
  }
}
