// Go's net/http as a backend ("serve ADDRESS") and as a client ("send URL BYTES FRAMING").
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"os"
	"strconv"
	"time"
)

// filler gives endless bytes, and counts them.
type filler struct{ given int }

func (f *filler) Read(bytes []byte) (int, error) {
	for at := range bytes {
		bytes[at] = byte('a' + (f.given+at)%23)
	}
	f.given += len(bytes)
	return len(bytes), nil
}

// serve refuses /private from its head alone. Elsewhere it echoes the body, and the request's trailer in its own.
func serve(writer http.ResponseWriter, request *http.Request) {
	if request.URL.Path == "/private" {
		http.Error(writer, "sign in first", http.StatusUnauthorized)
		return
	}
	body, err := io.ReadAll(request.Body)
	if err != nil {
		http.Error(writer, err.Error(), http.StatusBadRequest)
		return
	}
	writer.Header().Set("Link", "</a.css>; rel=preload")
	writer.WriteHeader(http.StatusEarlyHints)
	writer.Header().Set("Trailer", "Seen")
	writer.Write(body)
	writer.Header().Set("Seen", fmt.Sprintf("%s %d [%s]", request.Method, len(body), request.Trailer.Get("Sum")))
}

func send(url string, size int64, framing string) error {
	source := &filler{}
	request, err := http.NewRequest("PUT", url, io.LimitReader(source, size))
	if err != nil {
		return err
	}
	request.Header.Set("Expect", "100-continue")
	if framing == "length" {
		request.ContentLength = size
	} else {
		request.Trailer = http.Header{"Sum": {"abc"}}
	}
	interim := []int{}
	trace := &httptrace.ClientTrace{Got1xxResponse: func(status int, _ textproto.MIMEHeader) error {
		interim = append(interim, status)
		return nil
	}}
	transport := &http.Transport{ExpectContinueTimeout: time.Hour}
	reply, err := transport.RoundTrip(request.WithContext(httptrace.WithClientTrace(request.Context(), trace)))
	if err != nil {
		return err
	}
	body, err := io.ReadAll(reply.Body)
	if err != nil {
		return err
	}
	sent, _ := io.ReadAll(io.LimitReader(&filler{}, size))
	return json.NewEncoder(os.Stdout).Encode(map[string]any{
		"status": reply.StatusCode, "interim": interim, "uploaded": source.given > 0,
		"echoed": string(body) == string(sent), "seen": reply.Trailer.Get("Seen"),
	})
}

func main() {
	if os.Args[1] == "serve" {
		log.Fatal(http.ListenAndServe(os.Args[2], http.HandlerFunc(serve)))
	}
	size, _ := strconv.ParseInt(os.Args[3], 10, 64)
	if err := send(os.Args[2], size, os.Args[4]); err != nil {
		log.Fatal(err)
	}
}
