import { type HeaderList, RequestState } from '../../sdk/index.ts';

/** How an earlier plugin takes part in the call that `external-auth` makes. */
export interface AuthCallHooks {
  editHeaders(headers: HeaderList): void;
  onAnswer(answer: { status: number; headers: HeaderList }): void;
}

export const authCallHooks = new RequestState<AuthCallHooks>();
