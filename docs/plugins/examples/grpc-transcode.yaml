# Builds the method's request from a JSON body (`POST`, `PUT` or `PATCH` with `application/json`), a form (`POST`) or else the query, and answers with the reply as JSON. Fields have the names that the proto gives them, and unknown ones are left out. The upstream's scheme must be `grpc` or `grpcs`.
#
# A proto is an item of a standalone document's `protos`, or a key of a ConfigMap with the label `portico.dev/proto`. It holds one `.proto` file, which may import Google's well-known types, or the base64 of what `protoc --include_imports --descriptor_set_out` writes. A change to it applies to the next request. If it is missing or bad, or lacks the method, requests get 503 and the log has the cause; `portico check` does not read protos.
#
# A failed call gets the HTTP status that Google's API guide gives its code, or 599 for an unknown code.
#
# | `pb_option` | Effect on the reply |
# |---|---|
# | `enum_as_name`, `enum_as_value` | An enum is its name, or its number |
# | `int64_as_number` | A number, which is rounded past 2^53 |
# | `int64_as_string`, `int64_as_hexstring` | One that does not fit 32 bits is `"#5000000000"` or `"#0x12A05F200"`. Requests may always use these forms |
# | `auto_default_values` | Absent fields of a proto3 file appear with their defaults, but for messages, `oneof` members and `optional` fields |
# | `use_default_values`, `no_default_values` | The same in any file, or in none |
# | `use_default_metatable` | Only absent lists and maps appear |
# | `enable_hooks`, `disable_hooks` | None |
#
# As in APISIX, this is not protobuf's canonical JSON: `bytes` are UTF-8 text, and well-known types are plain messages.
#
# Bounds: a request body of 8 MiB with 1,000,000 values, a reply of 1,000,000 messages with 4,000,000 values, and nesting 64 deep.
#
# Differences from APISIX:
#
# - Malformed JSON, and a value that does not fit its field, get 400 with the cause. So does a JSON integer past 2^53, which must be a string.
# - A reply that is too long or cannot be decoded gives 502.
# - The backend's trailers are sent as headers, and an error in them sets the HTTP status too.
# - A method that streams its replies gives a JSON list, once the stream has ended.
# - Bytes of a `bytes` field that are not UTF-8 become U+FFFD. Groups are not supported.
apiVersion: v1
kind: ConfigMap
metadata:
  name: protos
  labels:
    portico.dev/proto: "true"
data:
  greeter.proto: |
    syntax = "proto3";
    package demo;
    message Hello { string name = 1; }
    message Greeting { string message = 1; }
    service Greeter { rpc Greet (Hello) returns (Greeting); }
---
apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata:
  name: grpc-transcode
spec:
  http:
    - name: greet
      match:
        hosts: [grpc-transcode.example.com]
        paths: [/greet]
      backends:
        - serviceName: demo
          servicePort: 80
      plugins:
        - name: grpc-transcode
          enable: true
          config:
            proto_id: default/protos/greeter.proto
            service: demo.Greeter
            method: Greet
            deadline: 2000
