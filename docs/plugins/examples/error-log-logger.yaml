# Its metadata turns it on, and it is not put on a route. It sends the JSON lines of the whole process, the controller's included, from the moment the first table is loaded. Lines below `--log-level` do not exist, and its own lines are never sent. Up to 1 MiB of lines wait for the thread that sends them; further ones count in `portico_log_lines_dropped_total{stream="relay"}`. Lines that are logged after that thread has stopped are not sent. [Telemetry](../telemetry.md#batches) describes the batches.
#
# Differences from APISIX: lines are JSON. Levels above `ERROR` mean `ERROR`, and `NOTICE` means `INFO`.
plugin_metadata:
  - id: error-log-logger
    level: WARN
    tcp:
      host: collector.logging.svc
      port: 5044
