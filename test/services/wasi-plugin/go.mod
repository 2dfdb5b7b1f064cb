module portico.dev/test/wasi-plugin

go 1.24
