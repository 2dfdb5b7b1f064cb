/** How long a plugin runner is told to keep a configuration. */
export const RUNNER_CONF_SECONDS = 3600;
