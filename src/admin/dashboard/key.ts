// Taking and forgetting the admin key.
import { callWithKey, useKey } from './api.ts';
import { openDialog } from './dialog.ts';
import { el, labelled } from './dom.ts';
import type { GatewayState } from './gateway-state.ts';

export function forgetKey(gateway: GatewayState): void {
  useKey(undefined);
  gateway.canEdit = false;
  gateway.onChange();
}

export function askForKey(gateway: GatewayState): void {
  const input = el('input', { type: 'password', autocomplete: 'off', required: true });
  openDialog({
    title: 'Unlock editing',
    fields: [
      el('p', 'muted', "The key stays in this page's memory, and is gone when you reload."),
      labelled('Admin key', input),
    ],
    action: 'Unlock',
    async submit(): Promise<void> {
      useKey(input.value.trim());
      try {
        const { role }: { role?: string } = await (await callWithKey('portico/role')).json();
        if (role === 'viewer') throw new Error('This key may only read.');
        if (role !== 'admin') throw new Error('The Admin API does not take this key from this address.');
      } catch (error) {
        useKey(undefined);
        throw error;
      }
      gateway.canEdit = true;
      gateway.onChange();
    },
  });
}
