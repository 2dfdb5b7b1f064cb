# The plugin need not be named anywhere. Set `ocsp_stapling` on an item of `ssls`, whose `cert` must hold the issuer after the certificate:
#
# | Member | Default | Meaning |
# |---|---|---|
# | `enabled` | `false` | Staple the responder's answer to handshakes that ask for one |
# | `skip_verify` | `false` | Staple it unchecked. Otherwise it must be signed for the issuer, and say that the certificate is good |
# | `cache_ttl` | `3600` | Seconds until it is fetched again, from 60 |
#
# For other certificates, use [`enable-ocsp`](../nginx-configmap.md).
#
# Differences from APISIX: a handshake never waits for the responder, so each thread's first ones have no staple. A name with certificates of several key types gets none.
global_rules:
  - id: ocsp-stapling
    plugins:
      ocsp-stapling: {}
