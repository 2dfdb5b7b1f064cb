module portico.dev/test/go-http

go 1.24
