// Finding a user's entry and binding as it, on connections that are kept for the next request.
import type { Client } from 'ldapts';
import { timerMs } from '../../../sdk/internal.ts';
import type { BasicCredentials } from '../../kit/basic-credentials.ts';
import { acceptsPassword, Connection, type Directory } from './directory.ts';

export interface SearchOptions {
  base_dn: string;
  attribute: string;
  bind_dn?: string;
  ldap_password?: string;
  size_limit: number;
  time_limit: number;
  timeout: number;
  keepalive: boolean;
  keepalive_timeout: number;
  keepalive_pool_size: number;
}

const MOST_IDLE = 256;

export class UserSearch {
  readonly #directory: Directory;
  readonly #options: SearchOptions;
  /** Each with the timer that closes it. */
  readonly #idle = new Map<Connection, NodeJS.Timeout>();
  #mostIdle: number;

  constructor(directory: Directory, options: SearchOptions) {
    this.#directory = directory;
    this.#options = options;
    this.#mostIdle = options.keepalive ? Math.min(options.keepalive_pool_size, MOST_IDLE) : 0;
  }

  /** The user's DN, or `undefined` unless exactly one entry has that name and password. Rejects if it cannot tell. */
  async authenticate(sent: BasicCredentials): Promise<string | undefined> {
    const deadline = Date.now() + this.#options.timeout;
    const [kept] = this.#idle.keys();
    if (kept) {
      this.#take(kept);
      try {
        return await this.#authenticateOn(kept, sent, deadline);
      } catch (error) {
        // Otherwise the server may just have closed an idle connection.
        if (Date.now() >= deadline) throw error;
      }
    }
    return this.#authenticateOn(new Connection(this.#directory), sent, deadline);
  }

  close(): void {
    this.#mostIdle = 0;
    for (const connection of this.#idle.keys()) this.#take(connection).close();
  }

  async #authenticateOn(connection: Connection, sent: BasicCredentials, deadline: number): Promise<string | undefined> {
    const dn = await connection.run(deadline - Date.now(), (client) => this.#searchAndBind(client, sent));
    if (this.#idle.size >= this.#mostIdle) {
      connection.close();
      return dn;
    }
    const timer = setTimeout(() => this.#take(connection).close(), timerMs(this.#options.keepalive_timeout));
    this.#idle.set(connection, timer.unref());
    return dn;
  }

  async #searchAndBind(client: Client, { username, password }: BasicCredentials): Promise<string | undefined> {
    const { EqualityFilter } = await import('ldapts');
    const { base_dn, attribute, bind_dn = '', ldap_password = '', size_limit, time_limit } = this.#options;
    // Always, since a kept connection is still bound as the last user.
    await client.bind(bind_dn, bind_dn && ldap_password);
    const { searchEntries } = await client.search(base_dn, {
      scope: 'sub',
      derefAliases: 'always',
      // An object, so the name is never parsed as a filter.
      filter: new EqualityFilter({ attribute, value: username }),
      // RFC 4511's name for no attributes.
      attributes: ['1.1'],
      sizeLimit: size_limit,
      timeLimit: time_limit,
    });
    const [entry, another] = searchEntries;
    return entry && !another && (await acceptsPassword(client, entry.dn, password)) ? entry.dn : undefined;
  }

  #take(connection: Connection): Connection {
    clearTimeout(this.#idle.get(connection));
    this.#idle.delete(connection);
    return connection;
  }
}
