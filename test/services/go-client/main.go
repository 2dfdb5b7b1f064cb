// Sends concurrent uploads with trailers through net/http's HTTP/2 client, and checks that each is echoed.
package main

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"os"
)

func echo(client *http.Client, size int) string {
	body := bytes.Repeat([]byte{byte(size)}, size)
	request, _ := http.NewRequest("POST", os.Args[1], io.MultiReader(bytes.NewReader(body)))
	request.Trailer = http.Header{"Sum": {"7"}}
	reply, err := client.Do(request)
	if err != nil {
		return err.Error()
	}
	echoed, err := io.ReadAll(reply.Body)
	return fmt.Sprintln(reply.Proto, reply.StatusCode, bytes.Equal(echoed, body), reply.Trailer.Get("Sum"), err)
}

func main() {
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, ForceAttemptHTTP2: true}
	client := &http.Client{Transport: transport}
	results := make(chan string)
	for index := 0; index < 30; index++ {
		go func(size int) { results <- echo(client, size) }(1 + index*40_001)
	}
	for index := 0; index < 30; index++ {
		fmt.Print(<-results)
	}
}
