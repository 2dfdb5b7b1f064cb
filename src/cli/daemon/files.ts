// Where a Portico in the background keeps things: as APISIX does, under the folder in which it was started.

export const CONF_FOLDER = 'conf';
export const LOGS_FOLDER = 'logs';
export const ACCESS_LOG = 'logs/access.log';
export const ERROR_LOG = 'logs/error.log';
export const PID_FILE = 'logs/portico.pid';
/** It stays relative, since a socket's path may be only about 100 bytes long. */
export const SOCKET = 'logs/portico.sock';
