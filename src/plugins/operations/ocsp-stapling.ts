import { definePlugin } from '../../sdk/index.ts';

// The engine does the stapling. APISIX's configurations name the plugin, so the name exists.
export const ocspStapling = definePlugin({
  name: 'ocsp-stapling',
  version: 0.1,
  priority: -44,
  description: 'Staples OCSP responses to the certificates whose `ssls` item has `ocsp_stapling`.',
  schema: { type: 'object', properties: {} },
  create: () => ({}),
});
