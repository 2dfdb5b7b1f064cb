// What `require` can find, besides the files of the plugin directory.
import { CORE_DATA } from './core.ts';
import { CORE_HTTP } from './core-http.ts';
import { MULTIPART, XML } from './formats.ts';
import { PRIVILEGED_MODULES } from './privileged.ts';
import { RENDER } from './render.ts';
import { RESTY_MODULES } from './resty.ts';

const CORE = `
local internal = ...
return setmetatable({ sleep = ngx.sleep, empty_tab = {}, version = { VERSION = "3.18.0" } }, {
  __index = function(core, part)
    if not internal.host("module", "apisix.core." .. part) then error("apisix.core." .. part .. " is not supported", 2) end
    core[part] = require("apisix.core." .. part)
    return core[part]
  end,
})
`;

const coreParts = Object.entries({ ...CORE_DATA, ...CORE_HTTP });
const OPEN = new Map([
  ...Object.entries(RESTY_MODULES),
  ...coreParts.map(([part, text]): [string, string] => [`apisix.core.${part}`, text]),
  ['apisix.core', CORE],
  ['multipart', MULTIPART],
  ['portico.render', RENDER],
  ['portico.xml', XML],
]);
const PRIVILEGED = new Map(Object.entries(PRIVILEGED_MODULES));

export function moduleText(name: string, isOperator: boolean): string | undefined {
  return OPEN.get(name) ?? (isOperator ? PRIVILEGED.get(name) : undefined);
}
