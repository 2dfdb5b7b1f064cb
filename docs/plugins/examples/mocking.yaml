# It answers in `access`, so authentication still applies, but plugins of lower priority in that phase, such as ip-restriction, do not run. `x-mock-by` is `APISIX/3.18.0`.
#
# From `response_schema` it reads `type`, `properties`, `items` and `example`. A value with no example is random: 1 to 10 letters, a number up to 10,000, or a list of 1 to 3 items. The body is JSON, or for an XML type an element named `data`. A schema may be 32 deep, and is refused if it could make more than 1 MiB.
#
# Unlike in APISIX, the values of variables are escaped in HTML, in XML, and in an example that is valid JSON as written. A status under 200 and a delay of more than a day are refused.
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: mocking
spec:
  http:
    - name: all
      match:
        hosts: [mocking.example.com]
        paths: ["/*"]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: mocking
          enable: true
          config:
            response_schema:
              type: object
              properties:
                id: { type: integer }
                name: { type: string, example: Ada }
                tags: { type: array, items: { type: string } }
