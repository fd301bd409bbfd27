"""Read a Kafka topic, through confluent-kafka. Each message's value is one record of a text format."""
