# Consumers with groups and credentials, global rules, metadata, protos and certificates.
consumers:
  - { username: ann, group_id: gold }
  - { id: ann/credentials/main, plugins: { key-auth: { key: open } } }
consumer_groups:
  - { id: gold, plugins: { limit-count: { count: 100, time_window: 60 } } }
global_rules:
  - { id: metrics, plugins: { prometheus: {} } }
plugin_metadata:
  - { id: http-logger, log_format: { host: $host } }
protos:
  - { id: empty, content: 'syntax = "proto3"; message Empty {}' }
ssls:
  - id: shop
    snis: [shop.test]
    cert: |
      -----BEGIN CERTIFICATE-----
      MIIBUzCB+qADAgECAgkB2/9phz9fZpEwCgYIKoZIzj0EAwIwFDESMBAGA1UEAxMJ
      Z29sZGVuLWNhMCAXDTIwMDEwMTAwMDAwMFoYDzIxMjAwMTAxMDAwMDAwWjAUMRIw
      EAYDVQQDEwlzaG9wLnRlc3QwWTATBgcqhkjOPQIBBggqhkjOPQMBBwNCAAS8tsPB
      CJ/OJBGmgvaUfw3aI1U/OTtRvuSq5RTQ3iH9ZswkdrKzrbqvnvKTSyzytrycFgBq
      WIpdPZpmIeq5ueGyozMwMTAMBgNVHRMBAf8EAjAAMCEGA1UdEQQaMBiCCXNob3Au
      dGVzdIILKi5zaG9wLnRlc3QwCgYIKoZIzj0EAwIDSAAwRQIhAM4PxWr4ueT7qhI8
      Qj4Zqsr6eGnGOD6UTxtAAoyRHPxlAiAhSGc2mSBuCwz9k4xLl/eJ7aLTazwB+Miu
      uxRLKf+AUg==
      -----END CERTIFICATE-----
    key: |
      -----BEGIN PRIVATE KEY-----
      MIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQg3/HcFAvoatNutXIv
      XZQ60IyR0kv04O9ZaIiUXx1AOLWhRANCAAS8tsPBCJ/OJBGmgvaUfw3aI1U/OTtR
      vuSq5RTQ3iH9ZswkdrKzrbqvnvKTSyzytrycFgBqWIpdPZpmIeq5ueGy
      -----END PRIVATE KEY-----
