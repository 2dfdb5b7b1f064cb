// A Proxy-Wasm plugin with no SDK, whose reply tells what Go's runtime can reach through WASI.
package main

import (
	"crypto/rand"
	"fmt"
	"os"
	"runtime"
	"time"
	"unsafe"
)

//go:wasmimport env proxy_send_local_response
func sendLocalResponse(status uint32, details, body, headers string, grpcStatus int32) uint32

//go:wasmimport env proxy_get_header_map_value
func getHeader(headerMap uint32, name string, address, size *uint32) uint32

var lent []byte
var hoard [][]byte

//go:wasmexport proxy_abi_version_0_2_1
func abiVersion() {}

//go:wasmexport proxy_on_memory_allocate
func allocate(size uint32) unsafe.Pointer {
	lent = make([]byte, size)
	return unsafe.Pointer(&lent[0])
}

func header(name string) string {
	var address, size uint32
	if getHeader(0, name, &address, &size) != 0 {
		return ""
	}
	return string(lent[:size])
}

//go:wasmexport proxy_on_request_headers
func onRequestHeaders(context, count, isEnd uint32) uint32 {
	switch header(":path") {
	case "/panic":
		panic("on purpose")
	case "/sleep":
		time.Sleep(time.Hour)
	case "/hoard":
		for {
			hoard = append(hoard, make([]byte, 32<<20))
		}
	}
	fmt.Println("to standard output")
	time.Sleep(time.Millisecond)
	runtime.GC()
	random := make([]byte, 16)
	rand.Read(random)
	_, readError := os.ReadFile(header("x-file"))
	report := fmt.Sprintf(`{"now":%d,"random":"%x","variables":%d,"arguments":%d,"readFile":%t}`,
		time.Now().UnixMilli(), random, len(os.Environ()), len(os.Args), readError == nil)
	sendLocalResponse(200, "", report, "", -1)
	return 1
}

func main() {}
