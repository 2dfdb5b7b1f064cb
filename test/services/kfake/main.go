// A Kafka cluster of three brokers for the tests: franz-go's kfake, with an HTTP port to inspect and disturb it.
package main

import (
	"crypto/tls"
	"encoding/json"
	"flag"
	"log"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"
)

type message struct {
	Topic     string  `json:"topic"`
	Partition int32   `json:"partition"`
	Acks      int16   `json:"acks"`
	Key       *string `json:"key"`
	Value     string  `json:"value"`
}

var openConnections atomic.Int32

type countingListener struct{ net.Listener }

type countedConn struct {
	net.Conn
	closed sync.Once
}

func (l countingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	openConnections.Add(1)
	return &countedConn{Conn: conn}, nil
}

func (c *countedConn) Close() error {
	c.closed.Do(func() { openConnections.Add(-1) })
	return c.Conn.Close()
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func messagesOf(request *kmsg.ProduceRequest) (messages []message) {
	for _, topic := range request.Topics {
		for _, partition := range topic.Partitions {
			var batch kmsg.RecordBatch
			must(0, batch.ReadFrom(partition.Records))
			for _, record := range must(kfake.BatchRecords(batch)) {
				one := message{topic.Topic, partition.Partition, request.Acks, nil, string(record.Value)}
				if record.Key != nil {
					key := string(record.Key)
					one.Key = &key
				}
				messages = append(messages, one)
			}
		}
	}
	return messages
}

func main() {
	httpPort := flag.String("http", "", "the port for the test's calls")
	pem := flag.String("tls", "", "a file with a certificate and its key")
	mechanism := flag.String("sasl", "", "the mechanism of the user `u`, whose password is `p`")
	version := flag.String("version", "", "the Kafka release whose requests are the newest that it takes")
	flag.Parse()

	options := []kfake.Opt{
		kfake.NumBrokers(3),
		kfake.AllowAutoTopicCreation(),
		kfake.DefaultNumPartitions(5),
		kfake.ListenFn(func(network, address string) (net.Listener, error) {
			listener, err := net.Listen(network, address)
			return countingListener{listener}, err
		}),
	}
	if *pem != "" {
		certificate := must(tls.LoadX509KeyPair(*pem, *pem))
		options = append(options, kfake.TLS(&tls.Config{Certificates: []tls.Certificate{certificate}}))
	}
	if *mechanism != "" {
		options = append(options, kfake.EnableSASL(), kfake.Superuser(*mechanism, "u", "p"))
	}
	if *version != "" {
		options = append(options, kfake.MaxVersions(kversion.FromString(*version)))
	}
	cluster := must(kfake.NewCluster(options...))

	var lock sync.Mutex
	offered := []message{}
	cluster.ControlKey(kmsg.Produce.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		lock.Lock()
		defer lock.Unlock()
		offered = append(offered, messagesOf(request.(*kmsg.ProduceRequest))...)
		return nil, nil, false
	})

	http.HandleFunc("GET /state/{topic}", func(w http.ResponseWriter, r *http.Request) {
		var stored int64
		for _, partition := range cluster.PartitionInfos(r.PathValue("topic")) {
			stored += partition.HighWatermark
		}
		brokers := cluster.ListenAddrs()
		lock.Lock()
		defer lock.Unlock()
		json.NewEncoder(w).Encode(map[string]any{
			"brokers": brokers, "connections": openConnections.Load(), "offered": offered, "stored": stored,
		})
	})
	http.HandleFunc("POST /fail/{topic}/{code}", func(_ http.ResponseWriter, r *http.Request) {
		code := int16(must(strconv.Atoi(r.PathValue("code"))))
		cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Topic: r.PathValue("topic"), Err: kerr.TypedErrorForCode(code)})
	})
	http.HandleFunc("POST /move-leader/{topic}/{partition}", func(_ http.ResponseWriter, r *http.Request) {
		topic, partition := r.PathValue("topic"), int32(must(strconv.Atoi(r.PathValue("partition"))))
		must(0, cluster.MoveTopicPartition(topic, partition, (cluster.LeaderFor(topic, partition)+1)%3))
	})
	http.HandleFunc("POST /remove-leader/{topic}/{partition}", func(_ http.ResponseWriter, r *http.Request) {
		partition := int32(must(strconv.Atoi(r.PathValue("partition"))))
		must(0, cluster.RemoveNode(cluster.LeaderFor(r.PathValue("topic"), partition)))
	})
	log.Fatal(http.ListenAndServe("127.0.0.1:"+*httpPort, nil))
}
