// The examples and the layout of `--help`.
import { Help, type HelpConfiguration } from 'commander';

const WIDEST_TERM = 36;

/** One long flag must not squeeze every description, so its own starts on the next line. */
export const HELP_LAYOUT: HelpConfiguration = {
  optionDescription: ({ description }) => description,
  formatItem(term, termWidth, description, helper): string {
    const width = Math.min(termWidth, WIDEST_TERM);
    const format = (shown: string): string => Help.prototype.formatItem.call(helper, shown, width, description, helper);
    return term.length > width ? `  ${term}\n${format('')}` : format(term);
  },
};

export const EXAMPLES = {
  portico: `
Examples:
  portico serve --manifests routes/ --http 8080
  portico check routes/
  portico explain http://shop.example.com/cart --manifests routes/

Run "portico COMMAND --help" for a command's flags.`,
  serve: `
An ADDRESS is a port (8080, on every interface), 127.0.0.1:8080 or [::1]:8080.
A TIME is like 500ms, 30s or 5m, and a SIZE is like 64Ki or 8Mi.
Each flag is also an environment variable (PORTICO_LOG_LEVEL) and a key in
--config (log-level). A flag overrides a variable, which overrides the file.

Examples:
  # Serve a folder of manifests on port 8080
  portico serve --manifests routes/ --http 8080

  # Try a cluster's routes beside its own controller, and write nothing to it
  portico serve --kubeconfig ~/.kube/config --write-status off --write-state off

  # Take routes from the Admin API, with no cluster
  portico serve --standalone --admin-key-file admin.key

  # Behind a load balancer that sends the PROXY protocol
  portico serve --trusted-proxies 10.0.0.0/8 --proxy-protocol http,https`,
  check: `
The exit code is 1 if there is an error, and 2 if a flag or setting is wrong.

Examples:
  portico check routes/
  helm template shop ./chart | portico check --json -
  portico check --cluster`,
  explain: `
Examples:
  portico explain http://shop.example.com/cart --manifests routes/
  portico explain https://shop.example.com/cart -X POST --control 127.0.0.1:9090`,
};
