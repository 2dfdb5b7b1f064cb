# It reads the client's CONNECT packet, which the broker still receives, and sets the variable `mqtt_client_id`. With `chash` on that key, a client always reaches the same broker. One with an empty identifier is hashed by its address.
#
# A client is closed if it names another protocol or level, or has not sent its identifier within 30 s and 128 KiB. It is tested against Mosquitto, with MQTT 3.1.1 and 5.
stream_routes:
  - id: mqtt-proxy
    plugins:
      mqtt-proxy:
        protocol_level: 5
    upstream:
      type: chash
      key: mqtt_client_id
      nodes:
        "192.0.2.10:1883": 1
        "192.0.2.11:1883": 1
