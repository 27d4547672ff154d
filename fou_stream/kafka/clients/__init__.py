"""The two Kafka clients behind one small interface. Neither knows why it is called."""
