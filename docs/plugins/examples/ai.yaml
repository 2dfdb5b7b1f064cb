# It lets a list of plugins or a manifest from APISIX load unedited. It has nothing to do with the `ai-*` plugins.
global_rules:
  - id: ai
    plugins:
      ai: {}
